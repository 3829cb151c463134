//! What a gate and Remit say to each other, under `/api/v1/gate`. A path is `bucket/key`.

use remit_policy::{storage::Operation, vocabulary};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// In one call. S3 deletes as many objects at once.
pub const MOST_QUESTIONS: usize = 1000;
pub const MOST_USES: usize = 1000;
pub const MOST_FINDINGS: usize = 10_000;

#[derive(Serialize, Deserialize, ToSchema)]
pub struct GateStorage {
    pub workspace: String,
    pub slug: String,
    /// Such as `s3://bucket/folder/`.
    pub prefix: String,
}

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct SecretQuestion {
    pub access_key_id: String,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct SecretAnswer {
    pub secret_access_key: String,
}

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ObjectQuestions {
    pub access_key_id: String,
    /// At most 1,000. With none, only the key is checked.
    pub questions: Vec<ObjectQuestion>,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ObjectQuestion {
    pub operation: Operation,
    pub path: String,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct ObjectAnswers {
    /// The username of the key's holder.
    pub user: String,
    /// In the order of the questions.
    pub answers: Vec<ObjectAnswer>,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(tag = "decision", rename_all = "snake_case")]
pub enum ObjectAnswer {
    Allow {
        asset: String,
        /// Carrying it out is to be reported as use of the asset.
        is_use: bool,
    },
    Deny {
        /// For the key's holder.
        reason: String,
    },
}

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ListingQuestion {
    pub access_key_id: String,
    /// The paths listed begin with this,
    pub prefix: String,
    /// and sort after this.
    pub after: String,
}

#[derive(Default, Serialize, Deserialize, ToSchema)]
pub struct ListingAnswer {
    /// What the key's holder may get, in order: single objects, and folders that end in a slash.
    pub places: Vec<String>,
    /// There may be others after the last.
    pub more: bool,
}

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct GateReport {
    pub version: String,
    /// Why the gate cannot reach the objects, if it cannot.
    pub problem: Option<String>,
    /// Since the last report. At most 1,000.
    pub uses: Vec<ReportedUse>,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ReportedUse {
    pub access_key_id: String,
    pub user: String,
    pub asset: String,
    /// These were puts and deletions, and not gets.
    pub wrote: bool,
    pub requests: u32,
    /// Since the last of them. The two clocks need not agree.
    pub seconds_ago: u32,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct GateInstructions {
    pub survey_wanted: bool,
}

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Survey {
    /// At most 10,000.
    pub findings: Vec<Finding>,
    /// Nothing was left out for lack of room.
    pub complete: bool,
}

vocabulary! {
    FindingKind {
        Array = "array", "TileDB array";
        Group = "group", "TileDB group";
        Folder = "folder", "Folder";
        File = "file", "File";
    }
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Finding {
    /// Ends in a slash, unless it is a file's.
    pub path: String,
    pub kind: FindingKind,
    /// Of a file.
    pub bytes: Option<u64>,
}
