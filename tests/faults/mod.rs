//! Crashes, outages, backups and several instances.
