//! Importing members, their organizations and their roles.
