//! Identities at providers, second factors, invitations and the outbox.
