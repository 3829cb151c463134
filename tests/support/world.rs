//! A running Remit with a database of its own, and the people and organizations in it.

use std::{
    collections::HashMap,
    fmt,
    ops::Deref,
    process::Command,
    sync::{Arc, Mutex},
};

use super::{Database, PASSWORD, Process, QUICK_HASH, Step, User, Visitor, connect, json, remit};

/// The first platform administrator.
pub const ROOT: &str = "root";

pub struct World {
    pub server: Process,
    pub database: Database,
    site: Site,
    setup: Setup,
}

impl World {
    pub async fn new() -> Self {
        Self::with().await
    }

    /// `World::with().env(..).flag(..).await`
    pub fn with() -> Setup {
        Setup::default()
            .env("REMIT_ADMIN_USER", ROOT)
            .env("REMIT_ADMIN_PASSWORD", PASSWORD)
    }

    /// One more instance with the same database and settings. Reach it by
    /// `user.at(&instance.url())`.
    pub fn second_instance(&self) -> Process {
        Process::spawn(&mut self.setup.command(&self.database.url))
    }

    pub fn log(&self) -> String {
        self.server.log()
    }
}

impl Deref for World {
    type Target = Site;

    fn deref(&self) -> &Site {
        &self.site
    }
}

/// How `remit serve` is started.
#[derive(Clone, Default)]
#[must_use]
pub struct Setup {
    environment: Vec<(String, String)>,
    flags: Vec<String>,
}

impl Setup {
    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.environment.push((name.into(), value.into()));
        self
    }

    pub fn flag(mut self, name: &str, value: &str) -> Self {
        self.flags.extend([name.into(), value.into()]);
        self
    }

    /// An empty address leaves Remit to run its own PostgreSQL, in the `--data-dir` given as a
    /// flag.
    pub fn command(&self, database_url: &str) -> Command {
        let mut command = remit(&["serve", "--listen", "127.0.0.1:0"]);
        command
            .args(&self.flags)
            .env("DATABASE_URL", database_url)
            .envs(self.environment.clone());
        command
    }
}

impl IntoFuture for Setup {
    type Output = World;
    type IntoFuture = Step<World>;

    fn into_future(self) -> Step<World> {
        Box::pin(async move {
            let database = Database::installed().await;
            let mut server = Process::spawn(&mut self.command(&database.url));
            let site = Site {
                database_url: Some(database.url.clone()),
                ..Site::at(&server.url()).await
            };
            World {
                server,
                database,
                site,
                setup: self,
            }
        })
    }
}

/// A Remit as its users see it.
#[derive(Clone)]
pub struct Site {
    pub url: String,
    pub root: User,
    pub anonymous: User,
    users: Arc<Mutex<HashMap<String, User>>>,
    /// Where it is known, new users get their password through it, since hashing is slow on
    /// purpose.
    database_url: Option<String>,
}

impl Site {
    /// Any server whose platform administrator is `ROOT`, with `PASSWORD`.
    pub async fn at(url: &str) -> Self {
        let anonymous = User::anonymous(url);
        let root = anonymous.signed_in(ROOT, PASSWORD).await;
        let users = Arc::new(Mutex::new(HashMap::from([(ROOT.to_owned(), root.clone())])));
        Self {
            url: url.into(),
            root,
            anonymous,
            users,
            database_url: None,
        }
    }

    /// The user of this name, created the first time.
    pub async fn user(&self, name: &str) -> User {
        if let Some(known) = self.users.lock().unwrap().get(name) {
            return known.clone();
        }
        if let Some(url) = &self.database_url {
            self.root
                .post("/users", json!({"username": name}))
                .await
                .ok();
            let set_password = "WITH made AS (UPDATE users SET password_hash = $1 WHERE username = $2 RETURNING id)
                                DELETE FROM password_links WHERE user_id = (SELECT id FROM made)";
            connect(url)
                .await
                .execute(set_password, &[&*QUICK_HASH, &name])
                .await
                .unwrap();
        } else {
            self.root
                .post("/users", json!({"username": name, "password": PASSWORD}))
                .await
                .ok();
        }
        self.new_token(name).await
    }

    /// Replaces the remembered token, as is needed after a reactivation.
    pub async fn new_token(&self, name: &str) -> User {
        let user = self.anonymous.signed_in(name, PASSWORD).await;
        self.users.lock().unwrap().insert(name.into(), user.clone());
        user
    }

    pub async fn set_active(&self, user: &User, active: bool) {
        self.root
            .patch(&format!("/users/{}", user.name), json!({"active": active}))
            .await
            .ok();
    }

    pub async fn platform_admin(&self, name: &str) -> User {
        let user = self.user(name).await;
        self.root
            .patch(&format!("/users/{name}"), json!({"platform_admin": true}))
            .await
            .ok();
        user
    }

    /// A new organization with these plain members.
    pub async fn organization(&self, slug: &str, members: &[&User]) -> Organization {
        self.root
            .post("/organizations", json!({"slug": slug}))
            .await
            .ok();
        let organization = Organization { slug: slug.into() };
        for member in members {
            self.affiliate(&organization, member, "member").await;
        }
        organization
    }

    /// The role is `admin` or `member`.
    pub async fn affiliate(&self, organization: &Organization, user: &User, role: &str) {
        self.root
            .put(&organization.member_path(user), json!({"role": role}))
            .await
            .ok();
    }

    /// A page client that is not signed in.
    pub fn visitor(&self) -> Visitor {
        Visitor::new(&self.url)
    }

    /// A page client with a new session of this user.
    pub async fn visit_as(&self, user: &User) -> Visitor {
        Visitor::signed_in(&self.url, &user.name).await
    }
}

#[derive(Clone)]
pub struct Organization {
    pub slug: String,
}

impl Organization {
    pub fn member_path(&self, user: &User) -> String {
        format!("/organizations/{}/members/{}", self.slug, user.name)
    }
}

/// As an owner or grantee.
impl fmt::Display for Organization {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "organization:{}", self.slug)
    }
}
