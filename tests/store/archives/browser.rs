//! From upload through a line comment and a second version to approval, in Chromium.

use super::*;

#[tokio::test]
async fn a_reviewer_comments_on_a_line_and_approves_the_version_that_mends_it() {
    let (store, _, _) = staffed().await;
    let browser = Browser::new(&store.url).await;
    let upload = async |filename: &str, smallest: u32| {
        let source = format!("import csv\n\nSMALLEST = {smallest}\n");
        let content = zipped(&[("README.md", "# Counts\n"), ("src/count.py", &source)]);
        let path = browser.folder.path().join(filename);
        std::fs::write(&path, &content).unwrap();
        browser.fill("Archive", path.to_str().unwrap()).await;
        browser.press("Submit for review").await;
        browser.sees(&digest_of(&content)).await;
        let entry = Entry(browser.client.current_url().await.unwrap().path().into());
        entry.assign(&store.root, "farid").await.ok();
        entry
    };

    browser.sign_in("dev").await;
    browser.follow("Algorithm store").await;
    browser.follow("Submit an algorithm").await;
    browser.fill("Name", "Counts").await;
    let broken = browser.folder.path().join("broken.zip");
    std::fs::write(&broken, zipped(&[("../count.py", "")])).unwrap();
    browser.fill("Archive", broken.to_str().unwrap()).await;
    browser.press("Submit for review").await;
    browser.sees("leads out of the folder").await;
    assert_eq!(browser.value("Name").await, "Counts");
    let first = upload("counts-1.zip", 5).await;

    browser.sign_in("farid").await;
    browser.follow("Review: Counts").await;
    let number = r#"//section[@data-path="src/count.py"]//a[@data-line="3"]"#;
    browser.find(number).await.click().await.unwrap();
    browser
        .fill("Comment on the code", "Ten would be safer.")
        .await;
    browser.press("Add comment").await;
    let below = browser
        .find(&format!("{number}/../following-sibling::*[1]"))
        .await;
    assert!(below.text().await.unwrap().contains("Ten would be safer."));
    browser.press("Approve").await;

    browser.sign_in("dev").await;
    browser.open(&first.at("/review")).await;
    browser.sees("src/count.py, line 3").await;
    browser.follow("Submit a new version").await;
    let second = upload("counts-2.zip", 10).await;

    browser.sign_in("farid").await;
    browser.follow("Review: Counts").await;
    browser.sees("1 file changed, 1 the same").await;
    for (class, code) in [
        ("line removed", "SMALLEST = 5"),
        ("line added", "SMALLEST = 10"),
    ] {
        let line = browser
            .find(&format!(r#"//div[@class="{class}"]/code"#))
            .await;
        assert_eq!(line.text().await.unwrap(), code);
    }
    browser.press("Approve").await;
    store.assert_status(&second, "approved").await;
    store.assert_status(&first, "replaced").await;
}
