//! The owner's say: the page on which an organization's admins choose the code for its datasets.

use super::prelude::*;
use crate::{
    access::views::approvals::{ApprovedCode, CodeRequestCard},
    commands::approvals::{self, Declining, NewCodeRequest},
    db::organizations::Organization,
    http::routes::under,
    policy::store::review::Verdict,
};

pub fn routes() -> Vec<Route> {
    let of_owner = [
        get("", show),
        post("/requirement", set_required),
        post("/approve", approve),
        post("/take-back", take_back),
        post("/decline", decline),
    ];
    let mut routes = under("/organizations/{organization}/code", of_owner);
    routes.push(post("/computations/{computation}/code-requests", ask));
    routes
}

#[derive(Template)]
#[template(path = "approvals/code.html")]
struct CodePage {
    shell: Shell,
    organization: Organization,
    required: bool,
    is_member: bool,
    requests: Vec<CodeRequestCard>,
    approved: Page<ApprovedCode>,
}

async fn show(visit: Visit, path: Path<(Slug, Slug)>) -> Reply {
    let (mut view, context) = visit.approach(&path.0).await?;
    let view = &mut view;
    let (organization, owner) = views::approvals::owner(view, &context, &path.1).await?;
    let title = format!("Code for the data of {}", organization.name);
    render(&CodePage {
        shell: visit
            .shell(view, Place::In(&context, "/organizations"), title)
            .await?,
        organization,
        required: views::approvals::is_required(view, owner).await?,
        is_member: context.me.is_member(),
        requests: views::approvals::requests_to(view, owner).await?,
        approved: views::approvals::approved(view, &context, owner, &visit.paging()?).await?,
    })
}

async fn set_required(visit: Visit, path: Path<(Slug, Slug)>, form: Form) -> Reply {
    let change = approvals::set_required(&visit, &path.0, &path.1, form.flag("required"));
    visit.submit(&form, Care::Preview, change).await
}

async fn approve(visit: Visit, path: Path<(Slug, Slug)>, form: Form) -> Reply {
    let change =
        async { approvals::approve(&visit, &path.0, &path.1, &form.required("digest")?).await };
    visit.submit(&form, Care::Preview, change).await
}

async fn take_back(visit: Visit, path: Path<(Slug, Slug)>, form: Form) -> Reply {
    let change =
        async { approvals::take_back(&visit, &path.0, &path.1, &form.required("digest")?).await };
    visit.submit(&form, Care::Preview, change).await
}

async fn decline(visit: Visit, path: Path<(Slug, Slug)>, form: Form) -> Reply {
    let declining = Declining {
        reason: form.sent("reason").unwrap_or_default(),
    };
    let change = async {
        approvals::decline(
            &visit,
            &path.0,
            &path.1,
            &form.required("digest")?,
            declining,
        )
        .await
    };
    visit.submit(&form, Care::Direct, change).await
}

async fn ask(visit: Visit, path: Path<(Slug, Slug)>, form: Form) -> Reply {
    let new = NewCodeRequest {
        note: form.text("note"),
    };
    visit
        .submit(
            &form,
            Care::UnlessSimple,
            approvals::ask(&visit, &path.0, &path.1, new),
        )
        .await
}
