//! What pages and the API show of each subject, cut down to what the viewer may know.

pub mod account;
pub mod assets;
pub mod attention;
pub mod code_uses;
pub mod computations;
pub mod explain;
pub mod export;
pub mod files;
pub mod history;
pub mod holdings;
pub mod inbox;
pub mod invitations;
pub mod links;
pub mod mail;
pub mod matrix;
pub mod offboarding;
pub mod organizations;
pub mod requests;
pub mod reviews;
pub mod runs;
pub mod sharing;
pub mod storage;
pub mod store;
pub mod terms;
pub mod users;
pub mod workspaces;
