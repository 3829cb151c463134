//! Builders for a workspace and what is in it. Each asserts success, unless told to expect a
//! refusal.

use std::fmt::Display;

use super::{Actions, Call, Organization, Site, Step, User, Value, json};

/// The grantee.
pub const EVERYONE: &str = "everyone";

#[derive(Clone)]
pub struct Workspace {
    pub slug: String,
    /// Its first administrator, `SLUG-admin`, who is no platform administrator.
    pub admin: User,
    site: Site,
}

/// A workspace, computation or asset.
#[derive(Clone)]
pub struct Resource {
    /// AuthZEN's type.
    pub kind: &'static str,
    /// AuthZEN's id.
    pub id: String,
    pub slug: String,
    /// Its address in the API.
    pub path: String,
    /// Who shares it or assigns its roles, unless another is named.
    pub creator: User,
}

impl Resource {
    pub fn at(&self, rest: &str) -> String {
        format!("{}{rest}", self.path)
    }

    pub fn share_path(&self, grantee: impl Display) -> String {
        self.at(&format!("/shares/{grantee}"))
    }
}

impl Site {
    pub async fn workspace(&self, slug: &str) -> Workspace {
        let admin = self.user(&format!("{slug}-admin")).await;
        self.root
            .post(
                "/workspaces",
                json!({"slug": slug, "administrator": admin.name}),
            )
            .await
            .ok();
        Workspace {
            slug: slug.into(),
            admin,
            site: self.clone(),
        }
    }

    pub fn share(&self, asset: &Resource, grantee: impl Display, permissions: Actions) -> Change {
        Change::new(&asset.creator, "PUT", asset.share_path(grantee))
            .set("permissions", permissions.names())
    }

    pub fn revoke(&self, asset: &Resource, grantee: impl Display) -> Change {
        Change::new(&asset.creator, "DELETE", asset.share_path(grantee))
    }

    pub fn follow_group(&self, asset: &Resource, grantee: impl Display) -> Change {
        Change::new(
            &asset.creator,
            "DELETE",
            asset.share_path(grantee) + "?inherit=true",
        )
    }

    /// `None` is the top level.
    pub fn move_to(&self, asset: &Resource, group: Option<&Resource>) -> Change {
        Change::new(&asset.creator, "PATCH", asset.path.clone())
            .set("parent", group.map(|group| &*group.slug))
    }

    pub fn transfer(&self, asset: &Resource, owner: impl Display) -> Change {
        Change::new(&asset.creator, "PATCH", asset.path.clone()).set("owner", owner.to_string())
    }

    /// Sets the user's whole set of roles.
    pub fn assign(&self, computation: &Resource, user: &User, roles: &[&str]) -> Change {
        Change::new(
            &computation.creator,
            "PUT",
            computation.at(&format!("/roles/{}", user.name)),
        )
        .set("roles", roles)
    }
}

impl Workspace {
    pub fn at(&self, rest: &str) -> String {
        format!("/workspaces/{}{rest}", self.slug)
    }

    pub fn resource(&self) -> Resource {
        let id = self.slug.clone();
        let slug = self.slug.clone();
        Resource {
            kind: "workspace",
            id,
            slug,
            path: self.at(""),
            creator: self.admin.clone(),
        }
    }

    /// An asset made some other way, such as the output of a run.
    pub fn existing_asset(&self, creator: &User, slug: &str) -> Resource {
        self.inner("asset", creator, slug)
    }

    fn inner(&self, kind: &'static str, creator: &User, slug: &str) -> Resource {
        let id = format!("{}/{slug}", self.slug);
        let path = self.at(&format!("/{kind}s/{slug}"));
        Resource {
            kind,
            id,
            slug: slug.into(),
            path,
            creator: creator.clone(),
        }
    }

    /// The user of this name, created if need be, as a plain member.
    pub async fn member(&self, name: &str) -> User {
        let user = self.site.user(name).await;
        self.add(&user, "member").await;
        user
    }

    pub fn add(&self, user: &User, role: &str) -> Change {
        Change::new(
            &self.admin,
            "PUT",
            self.at(&format!("/members/{}", user.name)),
        )
        .set("role", role)
    }

    pub fn remove(&self, user: &User) -> Change {
        Change::new(
            &self.admin,
            "DELETE",
            self.at(&format!("/members/{}", user.name)),
        )
    }

    /// A new organization with these plain members, which takes part.
    pub async fn organization(&self, slug: &str, members: &[&User]) -> Organization {
        let organization = self.site.organization(slug, members).await;
        self.admit(&organization).await;
        organization
    }

    pub fn admit(&self, organization: &Organization) -> Change {
        Change::new(
            &self.admin,
            "PUT",
            self.at(&format!("/organizations/{}", organization.slug)),
        )
    }

    pub fn dismiss(&self, organization: &Organization) -> Change {
        Change::new(
            &self.admin,
            "DELETE",
            self.at(&format!("/organizations/{}", organization.slug)),
        )
    }

    /// A `train` computation, unless `.set("task", ..)` follows.
    pub fn computation(&self, creator: &User, slug: &str) -> Change<Resource> {
        self.create("computation", creator, slug)
            .set("task", "train")
    }

    pub fn asset(&self, creator: &User, kind: &str, slug: &str) -> Change<Resource> {
        self.create("asset", creator, slug).set("kind", kind)
    }

    pub fn array(&self, creator: &User, slug: &str) -> Change<Resource> {
        self.asset(creator, "array", slug)
    }

    pub fn group(&self, creator: &User, slug: &str) -> Change<Resource> {
        self.asset(creator, "group", slug)
    }

    fn create(&self, kind: &'static str, creator: &User, slug: &str) -> Change<Resource> {
        let path = self.at(&format!("/{kind}s"));
        let made = self.inner(kind, creator, slug);
        Change {
            actor: creator.clone(),
            method: "POST",
            path,
            body: json!({"slug": slug}),
            made,
        }
    }
}

/// A change through the API. Awaiting it makes it, and gives what it made.
#[must_use]
pub struct Change<T = ()> {
    actor: User,
    method: &'static str,
    path: String,
    body: Value,
    made: T,
}

impl Change {
    pub fn new(actor: &User, method: &'static str, path: String) -> Self {
        Self {
            actor: actor.clone(),
            method,
            path,
            body: json!({}),
            made: (),
        }
    }
}

impl<T> Change<T> {
    pub fn by(self, actor: &User) -> Self {
        Self {
            actor: actor.clone(),
            ..self
        }
    }

    /// Any field of the body.
    pub fn set(mut self, field: &str, value: impl Into<Value>) -> Self {
        self.body[field] = value.into();
        self
    }

    pub fn content(self, permissions: Actions) -> Self {
        self.set("content_permissions", permissions.names())
    }

    pub fn inside(self, group: &Resource) -> Self {
        self.set("parent", &*group.slug)
    }

    pub fn owned_by(self, owner: impl Display) -> Self {
        self.set("owner", owner.to_string())
    }

    /// The bare call, which asserts nothing.
    pub fn call(&self) -> Call {
        let call = self.actor.call(self.method, &self.path);
        if self.method == "DELETE" {
            call
        } else {
            call.json(&self.body)
        }
    }

    /// Asserts this status, and gives the problem's `detail`.
    pub async fn refused(self, status: u16) -> String {
        super::text(&self.call().await.is(status).json()["detail"])
    }

    /// The reply to a dry run.
    pub async fn preview(self) -> Value {
        self.call().dry_run().await.is(200).json()
    }
}

impl<T: Send + 'static> IntoFuture for Change<T> {
    type Output = T;
    type IntoFuture = Step<T>;

    fn into_future(self) -> Step<T> {
        let call = self.call();
        let made = self.made;
        Box::pin(async move {
            call.await.ok();
            made
        })
    }
}
