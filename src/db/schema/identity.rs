//! The tables for single sign-on, second factors, invitations and mail.
