//! Questions: load the facts, ask `policy`. Everything here takes the [`View`] of the user who
//! asks, and answers with no more than that user may know.
//!
//! Each folder imports only those before it: `guard`, `load`, `wording`, `diff`, `views`, `decide`.

pub mod decide;
pub mod diff;
pub mod guard;
pub mod load;
pub mod views;
pub mod wording;

pub use guard::view::{Actor, View, WorkspaceContext};

/// What nearly every file of questions or commands needs.
pub mod prelude {
    pub use serde::{Deserialize, Serialize};

    pub use super::{Actor, View, WorkspaceContext, views, wording::names::Names};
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
