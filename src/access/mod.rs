//! Questions: load the facts, ask `policy`. Everything here takes the [`View`] of the user who asks,
//! and answers with no more than that user may know.

pub mod account;
pub mod asker;
pub mod assets;
pub mod attention;
pub mod computations;
mod crowd;
pub mod decisions;
pub mod difference;
pub mod explain;
pub mod export;
pub mod express;
pub mod facts;
pub mod files;
pub mod history;
pub mod holdings;
pub mod inbox;
pub mod invitations;
pub mod items;
pub mod links;
mod listing;
pub mod matrix;
pub mod names;
pub mod offboarding;
pub mod organizations;
pub mod requests;
pub mod reviews;
pub mod runs;
pub mod search;
pub mod sharing;
pub mod store;
pub mod terms;
pub mod users;
mod view;
mod wording;
pub mod workspaces;

pub use view::{Actor, Inside, View};

/// What nearly every file of questions or commands needs.
pub mod prelude {
    pub use serde::{Deserialize, Serialize};

    pub use super::{Actor, Inside, View, names::Names};
    pub(crate) use crate::sentence::say;
    pub(crate) use crate::{db, policy};
    pub use crate::{
        error::{Error, Result},
        input::{Party, Search, Slug},
        moment::Moment,
        paging::{Page, Paging},
        policy::{Action, Actions, Id, Principal, Word},
        sentence::{Draft, Explained, Link, LinkKind, Sentence, counted, spelled},
    };
}
