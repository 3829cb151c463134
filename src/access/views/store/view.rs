//! Who asks the store. Unlike the rest of Remit, it also serves visitors and the users of other
//! servers.

use std::ops::{Deref, DerefMut};

use super::remote::Remote;
use crate::{
    access::{
        prelude::*,
        views::code_uses::{self, Use},
    },
    db::{Conn, Pool, Transaction, store::people},
    policy::store::{Person, Policies, Rule, Status},
};

#[derive(Clone)]
pub struct Caller {
    pub pool: Pool,
    pub identity: Identity,
}

#[derive(Clone)]
pub enum Identity {
    Visitor,
    Local(Id),
    Remote(Remote),
}

impl From<&Actor> for Caller {
    fn from(actor: &Actor) -> Self {
        Self {
            pool: actor.pool.clone(),
            identity: Identity::Local(actor.id),
        }
    }
}

impl Caller {
    pub async fn view(&self) -> Result<StoreView<'static>> {
        StoreView::open(self.pool.snapshot().await?, &self.identity).await
    }
}

#[expect(clippy::large_enum_variant, reason = "there is one for each request")]
pub enum Db<'a> {
    Own(Transaction),
    Lent(&'a mut Conn),
}

impl Deref for Db<'_> {
    type Target = Conn;

    fn deref(&self) -> &Conn {
        match self {
            Self::Own(db) => db,
            Self::Lent(db) => db,
        }
    }
}

impl DerefMut for Db<'_> {
    fn deref_mut(&mut self) -> &mut Conn {
        match self {
            Self::Own(db) => db,
            Self::Lent(db) => db,
        }
    }
}

pub struct StoreView<'a> {
    /// For `access` and `commands` only: a handler that used it would go round the guards.
    pub db: Db<'a>,
    pub identity: Identity,
    pub me: Person,
    pub policies: Policies,
    pub now: Moment,
}

impl<'a> StoreView<'a> {
    /// The store as the user of another view sees it, in the same snapshot.
    pub async fn within(view: &'a mut View) -> Result<Self> {
        Self::load(
            Db::Lent(&mut view.db),
            Identity::Local(view.me.id),
            view.now,
        )
        .await
    }

    pub async fn open(mut db: Transaction, identity: &Identity) -> Result<Self> {
        let now = db::locks::now(&mut db).await?;
        Self::load(Db::Own(db), identity.clone(), now).await
    }

    async fn load(mut db: Db<'a>, identity: Identity, now: Moment) -> Result<Self> {
        let policies = db::store::policies(&mut db, now).await?;
        let me = match &identity {
            Identity::Visitor => Person::default(),
            Identity::Local(id) => Some(people::one(&mut db, *id, now).await?.facts)
                .filter(|me| me.active)
                .ok_or_else(|| {
                    Error::unauthenticated(
                        "This account is deactivated. Ask a platform administrator.",
                    )
                })?,
            // The server may have been removed while it was being asked.
            Identity::Remote(remote) => {
                let server = super::remote::accepted(&mut db, &policies, &remote.url, now).await?;
                match people::find_remote(&mut db, server.id, &remote.username).await? {
                    Some((id, _)) => people::one(&mut db, id, now).await?.facts,
                    None => Person {
                        active: true,
                        ..Person::default()
                    },
                }
            }
        };
        Ok(Self {
            db,
            identity,
            me,
            policies,
            now,
        })
    }

    /// The computations that use this code, as far as the caller knows of them. A user of another
    /// server knows none.
    pub async fn uses_of(self, digest: &str) -> Result<(Self, Vec<Use>)> {
        match (self.db, &self.identity) {
            (Db::Own(db), &Identity::Local(user)) => {
                let mut view = View::open(db, user).await?;
                let uses = code_uses::using_digest(&mut view, digest).await?;
                Ok((
                    Self {
                        db: Db::Own(view.db),
                        ..self
                    },
                    uses,
                ))
            }
            (db, _) => Ok((Self { db, ..self }, Vec::new())),
        }
    }

    pub fn require_sign_in(&self) -> Result<()> {
        if self.me.active {
            Ok(())
        } else {
            Err(sign_in())
        }
    }

    pub fn require(&self, rule: Rule) -> Result<()> {
        self.require_sign_in()?;
        Ok(self.me.need(rule)?)
    }

    /// Whoever holds a rule has one.
    pub fn my_id(&self) -> Result<Id> {
        self.me.id.ok_or_else(sign_in)
    }

    pub fn sees(&self, status: Status) -> bool {
        self.me.sees(status, &self.policies)
    }

    /// One answer for an entry that is absent and for one that is hidden.
    pub fn unknown_entry(&self) -> Error {
        if self.me.active {
            Error::unknown("store entry")
        } else {
            sign_in()
        }
    }
}

pub fn sign_in() -> Error {
    Error::unauthenticated(
        "Send a valid token as `Authorization: Bearer TOKEN`, and with a token of a whitelisted server its `Server-Url`.",
    )
}
