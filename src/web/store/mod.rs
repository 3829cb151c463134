//! The algorithm store.

mod archives;
mod catalogue;
mod code;
mod comparison;
mod grid;
mod markdown;
mod parts;
mod people;
mod review;
mod settings;

use actix_web::{FromRequest, HttpRequest, dev::Payload};
use futures_util::future::LocalBoxFuture;

use super::prelude::*;
use crate::{
    access::views::store::{Caller, Identity, StoreView, people::sees_servers},
    error::Kind,
    http::{request, routes::under},
    policy::store::Rule,
};

pub fn routes() -> Vec<Route> {
    under(
        "/store",
        [
            catalogue::routes(),
            archives::routes(),
            review::routes(),
            people::routes(),
            settings::routes(),
        ]
        .into_iter()
        .flatten(),
    )
}

/// The store's own pages that the viewer may open, as addresses and labels.
type Tabs = Vec<(&'static str, &'static str)>;

fn tabs(store: &StoreView<'_>) -> Tabs {
    let me = &store.me;
    let all = [
        ("/store", "Catalogue", true),
        (
            "/store/queue",
            "Review queue",
            me.holds(Rule::ReviewEdit) || me.holds(Rule::ReviewCreate),
        ),
        ("/store/users", "Store users", me.is_store_user()),
        (
            "/store/roles",
            "Roles",
            me.holds(Rule::RoleView) || me.holds(Rule::RoleCreate),
        ),
        ("/store/policies", "Policies", me.is_store_user()),
        ("/store/servers", "Servers", sees_servers(store)),
    ];
    all.into_iter()
        .filter(|(.., shown)| *shown)
        .map(|(url, label, _)| (url, label))
        .collect()
}

impl Visit {
    fn store_caller(&self) -> Caller {
        Caller::from(&**self)
    }

    async fn enter_store(&self, title: &str) -> Result<(Shell, StoreView<'static>)> {
        let shell = self
            .shell(&mut self.view().await?, Place::Top("/store"), title)
            .await?;
        Ok((shell, self.store_caller().view().await?))
    }
}

/// A request for a page that the public policy opens without sign-in.
struct Guest {
    visit: Option<Visit>,
    app: Data<App>,
    path: String,
    query: Params,
}

impl FromRequest for Guest {
    type Error = Error;
    type Future = LocalBoxFuture<'static, Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let request = request.clone();
        Box::pin(async move {
            let visit = match Visit::extract(&request).await {
                Err(error) if error.kind == Kind::Unauthenticated => None,
                signed_in => Some(signed_in?),
            };
            let query = Params::parse(request.query_string().as_bytes())?;
            Ok(Self {
                visit,
                app: request::app(&request)?,
                path: request.path().into(),
                query,
            })
        })
    }
}

impl Guest {
    async fn enter_store(&self, title: &str) -> Result<(Shell, StoreView<'static>)> {
        if let Some(visit) = &self.visit {
            return visit.enter_store(title).await;
        }
        let mut shell = Shell {
            path: self.path.clone(),
            query: self.query.clone(),
            ..Shell::bare(title)
        };
        if self.path != "/store" {
            shell
                .trail
                .push(("/store".into(), "Algorithm store".into()));
        }
        Ok((
            shell,
            Caller {
                pool: self.app.pool.clone(),
                identity: Identity::Visitor,
            }
            .view()
            .await?,
        ))
    }
}

/// For a change that overwrites nothing, so that what others did meanwhile is no reason to refuse
/// it.
fn regardless_of_others(form: &Params) -> Params {
    form.without(&["_seen"])
}
