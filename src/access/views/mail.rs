//! What became of recent mail, for platform administrators. They never see its text, which may hold
//! a link.

use crate::{
    access::prelude::*,
    db::identity::outbox::{self, Delivery, MailState},
};

#[derive(Default, Deserialize, utoipa::ToSchema)]
pub struct MailFilter {
    /// Part of an address or subject.
    pub q: Option<Search>,
    pub state: Option<MailState>,
}

pub async fn list(view: &mut View, filter: MailFilter, paging: &Paging) -> Result<Page<Delivery>> {
    view.require_platform_admin()?;
    outbox::page(&mut view.db, filter.q.as_ref(), filter.state, paging).await
}
