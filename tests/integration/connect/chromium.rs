//! Headless Chromium, driven through `chromedriver`.

use std::{
    os::unix::{fs::MetadataExt, process::CommandExt},
    process::{Child, Command, Stdio},
};

use tempfile::TempDir;
use tokio::sync::{Semaphore, SemaphorePermit};

use super::assert_no_credential_in;
use crate::support::*;

const ENTER: &str = "\u{e007}";
const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
    --disable-component-update --disable-sync --disable-dev-shm-usage --no-proxy-server";

/// More at once would starve the tests that wait for a renewal.
static BROWSERS: Semaphore = Semaphore::const_new(2);

pub struct Chromium<'a> {
    t: &'a Scenario,
    session: String,
    driver: Child,
    _profile: TempDir,
    _permit: SemaphorePermit<'static>,
}

impl<'a> Chromium<'a> {
    pub async fn start(t: &'a Scenario) -> Self {
        let permit = BROWSERS.acquire().await.unwrap();
        let (address, profile) = (free_address(), TempDir::new().unwrap());
        let mut flags: Vec<String> = FLAGS.split_whitespace().map(str::to_owned).collect();
        flags.push(format!("--user-data-dir={}", profile.path().display()));
        flags.push(
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1".into(),
        );
        // Chromium's sandbox refuses to run as root.
        if profile.path().metadata().unwrap().uid() == 0 {
            flags.push("--no-sandbox".into());
        }

        let driver = Command::new("chromedriver")
            .arg(address.replace("127.0.0.1:", "--port="))
            .env("TMPDIR", profile.path())
            .process_group(0)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .expect("chromedriver is missing: run `make test`");
        let mut browser = Self {
            t,
            session: format!("http://{address}/session"),
            driver,
            _profile: profile,
            _permit: permit,
        };
        let wanted =
            json!({"capabilities": {"alwaysMatch": {"goog:chromeOptions": {"args": flags}}}});
        let session = eventually("Chromium starting", async || {
            browser.call("", &wanted).await
        })
        .await;
        browser.session = format!(
            "{}/{}",
            browser.session,
            session["sessionId"].as_str().unwrap()
        );
        browser
    }

    pub async fn open(&self, url: &str) {
        self.call("/url", &json!({"url": url})).await.unwrap();
    }

    /// Waits for one of our pages with this title, and returns its text.
    pub async fn see(&self, title: &str) -> String {
        let script = "return [document.title, document.body.innerText, document.documentElement.outerHTML, \
            document.styleSheets.length]";
        let page = eventually(&format!("the page {title:?}"), async || {
            let page = self.run(script, json!([])).await?;
            if page[0] == title {
                Ok(page)
            } else {
                Err(format!("{}: {}", page[0], page[1]))
            }
        })
        .await;
        assert_no_credential_in(self.t, page[2].as_str().unwrap());
        assert_eq!(page[3], 1, "the policy lets the stylesheet through");
        page[1].as_str().unwrap().to_owned()
    }

    /// Types into the control that has this label.
    pub async fn fill(&self, label: &str, text: &str) {
        self.press(
            &format!("//*[@id=//label[normalize-space(text())='{label}']/@for]"),
            text,
        )
        .await;
    }

    /// Activates the page's one button, by keyboard.
    pub async fn proceed(&self) {
        self.activate("//*[@class='button']").await;
    }

    pub async fn activate(&self, xpath: &str) {
        self.press(xpath, ENTER).await;
    }

    pub async fn reach_keycloak(&self) {
        self.find("//input[@id='username']").await;
    }

    /// Signs in on Keycloak's page.
    pub async fn sign_in(&self, username: &str, password: &str) {
        self.press("//input[@id='username']", username).await;
        self.press("//input[@id='password']", &format!("{password}{ENTER}"))
            .await;
    }

    pub async fn run(&self, script: &str, arguments: Value) -> Result<Value, String> {
        self.call(
            "/execute/sync",
            &json!({"script": script, "args": arguments}),
        )
        .await
    }

    async fn press(&self, xpath: &str, keys: &str) {
        let element = self.find(xpath).await;
        self.call(&format!("/element/{element}/value"), &json!({"text": keys}))
            .await
            .unwrap();
    }

    /// Waits for an element, and returns its id.
    pub async fn find(&self, xpath: &str) -> String {
        let query = json!({"using": "xpath", "value": xpath});
        let found = eventually(xpath, async || match self.call("/element", &query).await {
            Ok(found) => Ok(found),
            Err(_) => Err(self
                .run("return document.body.innerText", json!([]))
                .await?
                .to_string()),
        });
        found
            .await
            .as_object()
            .unwrap()
            .values()
            .next()
            .unwrap()
            .as_str()
            .unwrap()
            .to_owned()
    }

    async fn call(&self, path: &str, body: &Value) -> Result<Value, String> {
        let response = http_client()
            .post(format!("{}{path}", self.session))
            .json(body)
            .send()
            .await;
        let response = response.map_err(|error| error.to_string())?;
        let is_success = response.status().is_success();
        let value = response.json::<Value>().await.unwrap()["value"].take();
        if is_success {
            Ok(value)
        } else {
            Err(value["message"].to_string())
        }
    }
}

impl Drop for Chromium<'_> {
    /// The browser is in the driver's process group.
    fn drop(&mut self) {
        Command::new("sh")
            .arg("-c")
            .arg(format!("kill -s KILL -- -{}", self.driver.id()))
            .status()
            .ok();
        self.driver.wait().ok();
    }
}
