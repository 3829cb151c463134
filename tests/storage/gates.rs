//! The gate as a process: its start, its reports, and what it does without Remit.

use nix::sys::signal::{Signal, kill};

use super::*;

#[tokio::test]
async fn a_gate_that_cannot_work_says_why_and_does_not_start() {
    let it = Hospital::new().await;
    let refusal = |change: &dyn Fn(&mut Command) -> &mut Command| {
        let mut command = it.gate_command();
        Process::refusal(change(command.env_remove("AWS_ACCESS_KEY_ID")))
    };
    let folder = it.folder.path().to_str().unwrap();
    for (said, expected) in [
        (refusal(&|gate| gate), "--directory <DIR>|--upstream <URL>"),
        (
            refusal(&|gate| gate.args(["--directory", "/absent"])),
            "cannot open the directory /absent",
        ),
        (
            refusal(&|gate| gate.args(["--upstream", &it.world.url])),
            "--upstream needs AWS_ACCESS_KEY_ID",
        ),
        (
            refusal(&|gate| {
                gate.args(["--directory", folder])
                    .env_remove("REMIT_GATE_TOKEN")
            }),
            "set REMIT_GATE_TOKEN",
        ),
        (
            refusal(&|gate| {
                gate.args(["--directory", folder])
                    .env("REMIT_GATE_TOKEN", "remit_gate_x")
            }),
            "does not know REMIT_GATE_TOKEN",
        ),
    ] {
        assert!(said.contains(expected), "{said}");
    }

    // Remit itself is no S3 service.
    let said = refusal(&|gate| {
        gate.args(["--upstream", &it.world.url])
            .envs([("AWS_ACCESS_KEY_ID", "a"), ("AWS_SECRET_ACCESS_KEY", "b")])
    });
    assert!(
        said.contains("cannot list s3://north/study/: the storage answered 404")
            && !said.contains("Signature"),
        "{said}"
    );
    let storage = it.amara.get(STORAGE).await.ok();
    assert!(storage["gate"] == "failing" && text(&storage["gate_problem"]).contains("404"));
    assert_eq!(it.ben.get(STORAGE).await.ok()["gate_problem"], Value::Null);
}

#[tokio::test]
async fn a_storage_shows_whether_its_gate_answers() {
    let it = Hospital::new().await;
    let state = async || text(&it.ben.get(STORAGE).await.ok()["gate"]);
    assert_eq!(state().await, "not_started");
    let mut gate = it.start_gate().await;
    assert_eq!(state().await, "answering");
    assert!(gate.process.terminate().success());
    it.world
        .database
        .sql("UPDATE storages SET reported_at = reported_at - interval '31 seconds'")
        .await;
    assert_eq!(state().await, "silent");
}

#[tokio::test]
async fn the_gate_refuses_while_it_cannot_ask() {
    let mut it = Hospital::new().await;
    it.asset(&it.amara, "file", "notes", "notes").await;
    let notes = it.file("notes", "private");
    let gate = it.start_gate().await;
    let key = it.key(&it.amara).await;
    gate.call(&key, Method::Get, "notes").await.is(200);

    kill(it.world.server.pid(), Signal::SIGSTOP).unwrap();
    let while_hanging = gate.call(&key, Method::Get, "notes").await;
    kill(it.world.server.pid(), Signal::SIGCONT).unwrap();
    while_hanging
        .is(503)
        .says("<Code>ServiceUnavailable</Code>");
    gate.call(&key, Method::Get, "notes").await.is(200);

    it.world.server.kill();
    gate.call(&key, Method::Get, "notes")
        .await
        .is(503)
        .never_says("private");
    gate.call(&key, Method::Delete, "notes").await.is(503);
    assert!(notes.exists());
    let log = gate.process.log();
    assert!(
        log.contains("cannot reach Remit")
            && !log.contains("remit_gate_")
            && !log.contains("remit_key_"),
        "{log}"
    );
}

#[tokio::test]
async fn a_long_download_is_cut_off_after_a_revocation() {
    let it = Hospital::new().await;
    let large = it.asset(&it.amara, "file", "large", "large").await;
    fs::File::create(it.file("large", ""))
        .unwrap()
        .set_len(1 << 30)
        .unwrap();
    it.world.share(&large, &it.ben, READ).await;
    let gate = it.start_gate().await;
    let download = gate
        .call(&it.key(&it.ben).await, Method::Get, "large")
        .send()
        .await
        .unwrap();
    assert_eq!(download.status(), 200);
    it.world.revoke(&large, &it.ben).await;
    tokio::time::sleep(Duration::from_secs(10)).await;
    assert!(download.bytes().await.is_err());
}

#[tokio::test]
async fn uploads_abandoned_for_a_week_are_deleted() {
    let it = Hospital::new().await;
    let [old, recent] =
        ["old", "recent"].map(|id| it.file(&format!(".remit-uploads/{id}/1"), "part"));
    let long_ago = std::time::SystemTime::now() - Duration::from_secs(8 * 24 * 60 * 60);
    fs::File::open(old.parent().unwrap())
        .unwrap()
        .set_modified(long_ago)
        .unwrap();
    let _gate = it.start_gate().await;
    eventually("the tidying", async || {
        (!old.parent().unwrap().exists()).then_some(())
    })
    .await;
    assert!(recent.exists());
}

#[tokio::test]
async fn the_demo_serves_a_file_until_its_share_is_revoked() {
    let folder = scratch();
    let mut demo = Process::spawn(
        remit(&["demo", "--listen", "127.0.0.1:0", "--data-dir"]).arg(folder.path().join("demo")),
    );
    let anonymous = User::anonymous(&demo.url());
    demo.printed("The gate for s3://north-research/ is listening on ");
    let user = async |name: &str| {
        anonymous.with_token(&text(
            &anonymous
                .post("/demo/tokens", json!({"username": name}))
                .await
                .ok()["token"],
        ))
    };
    let index = "/workspaces/lung-study/assets/scan-index";
    let link = text(
        &user("ben")
            .await
            .post(&format!("{index}/links"), json!({}))
            .await
            .ok()["url"],
    );
    follow("GET", &link).await.is(200).says("patient,modality");
    user("amara")
        .await
        .delete(&format!("{index}/shares/organization:lakeside"))
        .await
        .is(204);
    follow("GET", &link).await.is(403);
}
