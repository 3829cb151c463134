//! The store's pages, over plain HTTP.

use super::*;

#[tokio::test]
async fn a_description_runs_nothing_and_loads_nothing() {
    let store = Store::new().await;
    let dev = store.staff("dev", "developer").await;
    let mut body = submission("<i>Mean</i>", "v1");
    body["description"] = json!(
        "# Title\n\n**Bold** <script>alert(1)</script> <img src=x onerror=alert(1)>\n\n\
         ![plot](https://example.org/plot.png) [one](javascript:alert(1)) [two](/sign-out)"
    );
    let entry = Entry::from_reply(&dev.post("/store/algorithms", body).await);
    let pages = store.visit_as(&dev).await;
    let page = pages.get(&entry).await;
    page.says("<h3>Title</h3>")
        .says("<strong>Bold</strong>")
        .says("&lt;script&gt;");
    page.says(r#"href="https://example.org/plot.png""#)
        .never_says(r#"href="/sign-out""#);
    for page in [
        page,
        pages.get("/store").await,
        pages.get(&entry.at("/review")).await,
    ] {
        page.never_says("<script>")
            .never_says("<img")
            .never_says(r#"href="javascript"#)
            .never_says("<i>");
    }
}

#[tokio::test]
async fn a_reviewer_lands_on_their_queue_and_sees_what_changed() {
    let store = Store::new().await;
    let dev = store.staff("dev", "developer").await;
    let greta = store.staff("greta", "reviewer").await;
    let old = Entry::submit(&dev, "Mean", "v1").await;
    dev.patch(&old, json!({"description": "Returns the mean"}))
        .await
        .ok();
    store.pass(&old, &[&greta]).await;
    store.policies(json!({"min_reviewers": 2})).await;
    let new = Entry::submit(&dev, "Mean", "v2").await;
    dev.patch(&new, json!({"description": "Returns every single mean"}))
        .await
        .ok();
    new.assign(&store.root, "greta").await.ok();

    let pages = store.visit_as(&greta).await;
    assert_eq!(pages.get("/").await.redirect(), "/store/queue");
    pages
        .get("/store/queue")
        .await
        .says(&new.at("/review"))
        .says("1 of 2 reviewers assigned");
    let review = pages.get(&new.at("/review")).await;
    review.says("it replaces the last approved version");
    review
        .says("Returns <del>the</del> mean")
        .says("Returns <ins>every single</ins> mean");

    dev.patch(&new, json!({"description": "Something else"}))
        .await
        .ok();
    let seen = review.field("_seen");
    let back = new.at("/review");
    let form = [
        ("verdict", "approved"),
        ("comment", "Fine by me"),
        ("_seen", seen),
        ("_form", "verdict"),
        ("_back", &*back),
    ];
    pages
        .follow(&pages.post(&new.at("/verdict"), &form).await)
        .await
        .says("edited this entry")
        .says("Fine by me");
    assert!(dev.get(&new).await.ok()["reviews"][0]["verdict"].is_null());
}

#[tokio::test]
async fn what_may_not_be_granted_is_disabled_with_its_reason_and_refused() {
    let store = Store::new().await;
    let manager = store.staff("manager", "store_manager").await;
    store.staff("ada", "developer").await;
    let pages = store.visit_as(&manager).await;
    let page = pages.get("/store/users/ada").await;
    page.says("As Developer")
        .says(r#"value="server:delete" disabled"#)
        .says("You do not hold this yourself");
    page.says(r#"value="root" disabled"#)
        .says("Only a root gives or takes");
    pages
        .get("/store/users/manager")
        .await
        .says("their own entry")
        .never_says("checkbox");
    for more in [("roles", "root"), ("rules", "server:delete")] {
        pages
            .post(
                "/store/users",
                &[("username", "ada"), ("roles", "developer"), more],
            )
            .await
            .is(403);
    }

    let stale = [
        ("username", "ada"),
        ("roles", "developer"),
        ("_seen", page.field("_seen")),
        ("_back", "/store/users/ada"),
    ];
    store.staff("ada", "developer reviewer").await;
    pages
        .follow(&pages.post("/store/users", &stale).await)
        .await
        .says("changed after you opened the page");
    pages
        .post("/store/users", &stale[..2])
        .await
        .is(200)
        .says("loses")
        .says("give verdicts");
}

#[tokio::test]
async fn the_preview_of_a_removal_names_the_computations_that_the_remover_knows_of() {
    let store = Store::new().await;
    let dev = store.staff("dev", "developer").await;
    let greta = store.staff("greta", "reviewer").await;
    let entry = Entry::submit(&dev, "Mean", "v1").await;
    store.pass(&entry, &[&greta]).await;
    let (ada, round) = computation_using(&store, "v1").await;
    run(&ada, &round).await.is(201);

    store
        .root
        .delete(&entry)
        .dry_run()
        .await
        .says("this code is used by round in lab (1 run waiting).");
    store
        .visit_as(&store.root)
        .await
        .post(&entry.at("/remove"), &[])
        .await
        .is(200)
        .says(&round.path);
    let outsider = store.staff("outsider", "store_manager").await;
    outsider
        .delete(&entry)
        .dry_run()
        .await
        .says("becomes removed")
        .never_says("round")
        .never_says("used by");
    store.assert_status(&entry, "approved").await;
}
