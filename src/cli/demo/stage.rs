//! Short ways to run the real commands as one made-up user or another.

use anyhow::{Context, anyhow};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::{
    access::Actor,
    app::App,
    commands::{
        assets, computations, members, organizations, roles, setup, sharing, users, workspaces,
    },
    db,
    input::Slug,
    moment::Moment,
};

pub type Done = anyhow::Result<()>;

pub struct Stage<'a> {
    pub app: &'a App,
    pub platform_admin: Actor,
}

/// A command's input, written as the API takes it.
pub fn body<T: DeserializeOwned>(value: Value) -> anyhow::Result<T> {
    Ok(serde_json::from_value(value)?)
}

pub fn digest(content: impl AsRef<[u8]>) -> String {
    format!("sha256:{}", hex::encode(Sha256::digest(content)))
}

pub fn slug(text: &str) -> anyhow::Result<Slug> {
    text.parse()
        .map_err(|complaint| anyhow!("{text}: {complaint}"))
}

impl<'a> Stage<'a> {
    pub async fn open(app: &'a App, username: &str, name: &str) -> anyhow::Result<Self> {
        let new = body(
            json!({"username": username, "name": name, "email": format!("{username}@example.org")}),
        )?;
        let user = setup::first_administrator(&app.pool, &app.hasher, new, None)
            .await?
            .context("the demo is already filled")?;
        Ok(Self {
            app,
            platform_admin: app.actor(user.id),
        })
    }

    pub async fn actor(&self, username: &str) -> anyhow::Result<Actor> {
        let account =
            db::credentials::active_account(&mut *self.app.pool.get().await?, username).await?;
        Ok(self.app.actor(
            account
                .with_context(|| format!("the demo has no user {username}"))?
                .id,
        ))
    }

    pub async fn in_days(&self, days: u64) -> anyhow::Result<Moment> {
        Ok(self
            .platform_admin
            .view()
            .await?
            .now
            .plus(std::time::Duration::from_secs(days * 24 * 60 * 60)))
    }

    pub async fn user(&self, username: &str, name: &str) -> Done {
        let new = body(
            json!({"username": username, "name": name, "email": format!("{username}@example.org")}),
        )?;
        users::create(&self.platform_admin, &self.app.hasher, new)
            .await?
            .commit()
            .await?;
        Ok(())
    }

    /// The first member is its admin, if `with_admin` is set.
    pub async fn organization(
        &self,
        slug: &str,
        name: &str,
        members: &[&str],
        with_admin: bool,
    ) -> Done {
        organizations::create(
            &self.platform_admin,
            body(json!({"slug": slug, "name": name}))?,
        )
        .await?
        .commit()
        .await?;
        for (position, member) in members.iter().enumerate() {
            let role = body(json!(if with_admin && position == 0 {
                "admin"
            } else {
                "member"
            }))?;
            organizations::set_member(&self.platform_admin, slug, member, Some(role))
                .await?
                .commit()
                .await?;
        }
        Ok(())
    }

    pub async fn workspace(&self, new: Value) -> Done {
        workspaces::create(&self.platform_admin, body(new)?)
            .await?
            .commit()
            .await?;
        Ok(())
    }

    pub async fn acting<'w>(
        &self,
        username: &str,
        workspace: &'w str,
    ) -> anyhow::Result<Acting<'w>> {
        Ok(Acting {
            actor: self.actor(username).await?,
            workspace,
        })
    }
}

/// One user at work in one workspace.
pub struct Acting<'w> {
    pub actor: Actor,
    pub workspace: &'w str,
}

impl Acting<'_> {
    pub async fn member(&self, username: &str, membership: Value) -> Done {
        Ok(
            members::put(&self.actor, self.workspace, username, body(membership)?)
                .await?
                .commit()
                .await?,
        )
    }

    pub async fn admit(&self, usernames: &[&str], organizations: &[&str]) -> Done {
        for username in usernames {
            self.member(username, json!({"role": "member"})).await?;
        }
        for organization in organizations {
            workspaces::add_organization(&self.actor, self.workspace, organization)
                .await?
                .commit()
                .await?;
        }
        Ok(())
    }

    pub async fn asset(&self, new: Value) -> Done {
        assets::create(&self.actor, self.workspace, body(new)?)
            .await?
            .commit()
            .await?;
        Ok(())
    }

    pub async fn share(&self, asset: &str, grantee: &str, share: Value) -> Done {
        Ok(sharing::put(
            &self.actor,
            self.workspace,
            &slug(asset)?,
            &body(json!(grantee))?,
            body(share)?,
        )
        .await?
        .commit()
        .await?)
    }

    pub async fn revoke(&self, asset: &str, grantee: &str) -> Done {
        Ok(sharing::delete(
            &self.actor,
            self.workspace,
            &slug(asset)?,
            &body(json!(grantee))?,
            false,
        )
        .await?
        .commit()
        .await?)
    }

    pub async fn computation(&self, new: Value) -> Done {
        computations::create(&self.actor, self.workspace, body(new)?)
            .await?
            .commit()
            .await?;
        Ok(())
    }

    pub async fn roles(&self, computation: &str, holders: &[(&str, &[&str])]) -> Done {
        for (username, roles) in holders {
            let roles = body(json!({"roles": roles}))?;
            roles::put(
                &self.actor,
                self.workspace,
                &slug(computation)?,
                &slug(username)?,
                roles,
            )
            .await?
            .commit()
            .await?;
        }
        Ok(())
    }
}
