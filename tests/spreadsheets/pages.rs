//! Importing in the browser.

use reqwest::multipart::{Form, Part};

use super::*;

fn post(visitor: &Visitor, form: Form) -> Call {
    visitor
        .call("POST", "/workspaces/lab/import")
        .header("sec-fetch-site", "same-origin")
        .with(|it| it.multipart(form))
}

/// The form of a page that carries the file, with these of its other fields.
fn again(page: &Reply, fields: &[&'static str]) -> Form {
    fields
        .iter()
        .chain(&["carried"])
        .fold(Form::new(), |form, name| {
            form.text(*name, page.field(name).to_owned())
        })
}

#[tokio::test]
async fn a_file_is_chosen_once_and_confirmed_as_previewed() {
    let lab = Lab::new().await;
    let visitor = lab.world.visit_as(&lab.world.root).await;
    let file = Part::text("username,name,ends\nada,Ada,03/04/2091").file_name("people.csv");
    let unclear = post(&visitor, Form::new().part("file", file)).await;
    unclear
        .is(422)
        .says("To mend in people.csv")
        .says("could be 3 Apr 2091");

    let preview = post(&visitor, again(&unclear, &[]).text("dates", "day_first")).await;
    preview
        .is(200)
        .says("1 account created")
        .says("until 3 Apr 2091");
    let scans = lab.workspace.array(&lab.workspace.admin, "scans").await;
    lab.world.share(&scans, EVERYONE, READ).await;
    let changed = post(&visitor, again(&preview, &["dates", "_fingerprint"])).await;
    changed.is(200).says("The outcome has changed");
    lab.world.root.get("/users/ada").await.is(404);

    let mut other = lab.world.second_instance();
    let done = post(
        &visitor.at(&other.url()),
        again(&changed, &["dates", "_fingerprint"]),
    )
    .await;
    visitor
        .follow(&done)
        .await
        .says("The file is imported: 1 account created, 1 member added.");
    lab.world.assert_access("user:ada", &scans, READ).await;
}

#[tokio::test]
async fn the_templates_can_be_filled_in_and_imported() {
    let lab = Lab::new().await;
    let template = |format| {
        lab.workspace
            .admin
            .get("/workspaces/lab/import/template")
            .query("format", format)
    };
    let csv = template("csv").await;
    let xlsx = template("xlsx").await;
    assert_eq!(rows(&csv), rows(&xlsx));
    let filled = format!(
        "{}ada,Ada,ada@example.org,Member,2091-03-31,north,Admin,round,Viewer,2090-01-01",
        csv.text
    );
    let report = lab.try_file(filled).await.ok();
    assert_eq!(
        (&report["history_total"], &report["notes_total"]),
        (&json!(4), &json!(0))
    );
}
