//! Single sign-on, second factors, invitations and mail.
