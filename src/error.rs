//! Why a request was not served. `http::failures` turns it into a problem document or a page.

use std::fmt;

use diesel::result::{DatabaseErrorKind, Error as DieselError};

use crate::sentence::Explained;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Malformed,
    Unauthenticated,
    Forbidden,
    NotFound,
    WrongMethod,
    TimedOut,
    Conflict,
    TooLarge,
    Invalid,
    Throttled { retry_after_seconds: u64 },
    Internal,
    Unavailable,
}

#[derive(Debug)]
pub struct Error {
    pub kind: Kind,
    /// For the caller: what is wrong, and what to do about it.
    pub detail: String,
    pub field: Option<String>,
    pub reasons: Vec<Explained>,
    /// For the log only.
    pub cause: Option<anyhow::Error>,
}

impl Error {
    pub fn new(kind: Kind, detail: impl Into<String>) -> Self {
        Self {
            kind,
            detail: detail.into(),
            field: None,
            reasons: Vec::new(),
            cause: None,
        }
    }

    pub fn malformed(detail: impl Into<String>) -> Self {
        Self::new(Kind::Malformed, detail)
    }

    pub fn unauthenticated(detail: impl Into<String>) -> Self {
        Self::new(Kind::Unauthenticated, detail)
    }

    pub fn forbidden(detail: impl Into<String>) -> Self {
        Self::new(Kind::Forbidden, detail)
    }

    /// The one wording for what is absent and for what the caller may not know of.
    pub fn unknown(what: &str) -> Self {
        Self::new(
            Kind::NotFound,
            format!(
                "There is no such {what}, or it is not known to you. Check the name or number."
            ),
        )
    }

    pub fn conflict(detail: impl Into<String>) -> Self {
        Self::new(Kind::Conflict, detail)
    }

    pub fn invalid(field: &str, detail: impl Into<String>) -> Self {
        Self::new(Kind::Invalid, detail).at(field)
    }

    pub fn internal(cause: impl Into<anyhow::Error>) -> Self {
        let detail = "Something went wrong in Remit. Give the request id to whoever operates it.";
        Self {
            cause: Some(cause.into()),
            ..Self::new(Kind::Internal, detail)
        }
    }

    pub fn unavailable(cause: impl Into<anyhow::Error>) -> Self {
        let detail = "Remit is busy or cannot reach its database. Try again in a moment.";
        Self {
            cause: Some(cause.into()),
            ..Self::new(Kind::Unavailable, detail)
        }
    }

    pub fn at(self, field: &str) -> Self {
        Self {
            field: Some(field.into()),
            ..self
        }
    }

    pub fn because(self, reasons: Vec<Explained>) -> Self {
        Self { reasons, ..self }
    }

    /// Something unknown that a field names is bad input, while the address itself was fine.
    pub fn in_field(self, field: &str) -> Self {
        match self.kind {
            Kind::NotFound => Self::invalid(field, self.detail),
            _ => self,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.cause {
            Some(cause) => write!(out, "{cause:#}"),
            None => out.write_str(&self.detail),
        }
    }
}

impl std::error::Error for Error {}

impl From<DieselError> for Error {
    fn from(error: DieselError) -> Self {
        // diesel hides the SQLSTATE, so time-outs and shutdowns are known by their opening words.
        const PASSING: [&str; 4] = [
            "canceling statement",
            "terminating connection",
            "the database system",
            "deadlock",
        ];
        match &error {
            DieselError::DatabaseError(
                DatabaseErrorKind::ClosedConnection
                | DatabaseErrorKind::UnableToSendCommand
                | DatabaseErrorKind::SerializationFailure
                | DatabaseErrorKind::ReadOnlyTransaction,
                _,
            ) => Self::unavailable(error),
            DieselError::DatabaseError(_, info)
                if PASSING
                    .iter()
                    .any(|start| info.message().starts_with(start)) =>
            {
                Self::unavailable(error)
            }
            _ => Self::internal(error),
        }
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::internal(error)
    }
}

impl From<askama::Error> for Error {
    fn from(error: askama::Error) -> Self {
        Self::internal(error)
    }
}
