//! From submission through two reviews to a run, in Chromium.

use super::*;

#[tokio::test]
async fn code_that_was_refused_runs_after_two_reviews() {
    let store = Store::new().await;
    let (ada, round) = computation_using(&store, "v1").await;
    for name in ["dev", "farid", "greta"] {
        store.user(name).await;
    }
    let browser = Browser::new(&store.url).await;
    browser.sign_in(ROOT).await;
    for (name, role) in [
        ("dev", "Developer"),
        ("farid", "Reviewer"),
        ("greta", "Reviewer"),
    ] {
        browser.open("/store/users").await;
        browser.follow("Register a store user").await;
        browser.fill("Person", name).await;
        browser.tick("Roles", role).await;
        browser.press("Register").await;
        browser.sees(&format!("As {role}")).await;
    }
    browser.open("/store/policies").await;
    browser.fill("Reviewers needed", "2").await;
    browser.press("Save policies…").await;
    browser.sees("an entry needs 2 reviewers").await;
    browser.press("Confirm").await;

    browser.sign_in("dev").await;
    browser.follow("Algorithm store").await;
    browser.follow("Submit an algorithm").await;
    browser.follow("A container image").await;
    browser.fill("Name", "Mean").await;
    browser.fill("Image", "registry.example.org/mean:1").await;
    browser.fill("Digest", &digest("v1")).await;
    browser.press("Submit for review").await;
    browser.sees("0 of 2 reviewers assigned").await;

    browser.sign_in(ROOT).await;
    browser.open("/store/queue").await;
    browser.follow("Assign: Mean").await;
    browser.sees("Submitted this entry.").await;
    browser.press("Assign: farid").await;
    browser.sees("1 of 2 reviewers assigned").await;
    browser.press("Assign: greta").await;

    for (reviewer, outcome) in [
        ("farid", "1 of 2 verdicts given"),
        ("greta", "The store approved Mean"),
    ] {
        run(&ada, &round).await.is(409).says("approved");
        browser.sign_in(reviewer).await;
        browser.follow("Review: Mean").await;
        browser.press("Reject").await;
        browser.sees("A rejection needs a comment").await;
        browser.press("Approve").await;
        browser.sees(outcome).await;
    }
    run(&ada, &round).await.ok();
}
