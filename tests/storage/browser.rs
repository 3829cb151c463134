//! From registering a storage to a partner's download, in Chromium.

use super::*;

async fn code(browser: &Browser, id: &str) -> String {
    text(
        &browser
            .script(&format!(
                "return document.getElementById('{id}').textContent"
            ))
            .await,
    )
}

#[tokio::test]
async fn an_admin_starts_a_gate_and_a_partner_reads_through_it() {
    let it = Hospital::new().await;
    it.file("visits/2026.csv", "patient\nP001\n");
    let browser = Browser::new(&it.world.url).await;
    browser.sign_in("amara").await;
    browser.open("/workspaces/lab").await;
    browser.follow("Storage").await;
    browser.fill("Name", "Clinic").await;
    browser.fill("Prefix", "s3://clinic/").await;
    browser.fill("Endpoint", "http://127.0.0.1:0").await;
    browser.press("Register storage").await;

    let command = code(&browser, "directory").await;
    let command = command.replace("remit gate", &format!("exec {BINARY} gate"));
    let command = command.replace("/path/to/data", it.folder.path().to_str().unwrap());
    let mut gate = Process::spawn(isolated("sh").args(["-c", &command]));
    let endpoint = gate.printed("is listening on ");
    browser.follow("Done").await;
    browser.sees("Answering").await;
    browser
        .open("/workspaces/lab/storages/clinic/settings")
        .await;
    browser.fill("Endpoint", &endpoint).await;
    browser.press("Save").await;

    let has_looked = async || {
        browser.follow("Contents").await;
        browser.text().await.contains("2026.csv").then_some(())
    };
    eventually("the survey", has_looked).await;
    browser
        .find(r#"//input[@aria-label="s3://clinic/visits/"]"#)
        .await
        .click()
        .await
        .unwrap();
    browser.press("Register the ticked…").await;
    browser.sees("registered the file 2026.csv in visits").await;
    browser.press("Confirm").await;
    browser.sees("Served").await;
    let visits = it.lab.existing_asset(&it.amara, "visits");
    it.world.share(&visits, &it.ben, READ).content(READ).await;

    browser.sign_in("ben").await;
    browser.open("/workspaces/lab/assets/2026.csv").await;
    browser.follow("Use this data").await;
    browser.press("Get a download link").await;
    browser
        .find(r#"//a[.="Download"]"#)
        .await
        .click()
        .await
        .unwrap();
    let saved = browser.folder.path().join("downloads/2026.csv");
    eventually("the download", async || {
        fs::read_to_string(&saved)
            .ok()
            .filter(|it| it == "patient\nP001\n")
    })
    .await;

    browser.follow("Back").await;
    browser.fill("Label of a new key", "Laptop").await;
    browser.press("Get a key").await;
    let script = format!(
        "{}\n{}",
        code(&browser, "key").await,
        code(&browser, "code-curl").await
    );
    let run = || {
        let mut shell = isolated("sh");
        shell.args(["-c", &script]).env("no_proxy", "127.0.0.1");
        String::from_utf8(shell.output().unwrap().stdout).unwrap()
    };
    assert_eq!(run(), "patient\nP001\n");
    browser.follow("Done").await;
    browser.press("Revoke: Laptop").await;
    assert!(run().contains("InvalidAccessKeyId"));
}
