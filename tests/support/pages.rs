//! Pages over plain HTTP, with cookies kept as a browser keeps them.

use super::{Call, PASSWORD, Reply, http};

#[derive(Clone)]
pub struct Visitor {
    pub url: String,
    name: String,
    client: reqwest::Client,
}

impl Visitor {
    pub fn new(url: &str) -> Self {
        Self {
            url: url.into(),
            name: "visitor".into(),
            client: http().cookie_store(true).build().unwrap(),
        }
    }

    pub async fn signed_in(url: &str, username: &str) -> Self {
        let visitor = Self {
            name: username.into(),
            ..Self::new(url)
        };
        visitor.sign_in(username, PASSWORD).await.redirect();
        visitor
    }

    /// The same cookies at another instance.
    pub fn at(&self, url: &str) -> Self {
        Self {
            url: url.into(),
            ..self.clone()
        }
    }

    pub fn sign_in(&self, username: &str, password: &str) -> Call {
        self.post(
            "/sign-in",
            &[("username", username), ("password", password)],
        )
    }

    /// A request with no header of a browser's but the cookie.
    pub fn call(&self, method: &str, path: &str) -> Call {
        Call::new(
            &self.client,
            &self.name,
            method,
            &format!("{}{path}", self.url),
        )
    }

    pub fn get(&self, path: &str) -> Call {
        self.call("GET", path)
    }

    /// Sends a form, as from one of Remit's pages.
    pub fn post(&self, path: &str, fields: &[(&str, &str)]) -> Call {
        self.call("POST", path)
            .header("sec-fetch-site", "same-origin")
            .with(|request| request.form(fields))
    }

    /// The page that a redirect leads to.
    pub async fn follow(&self, reply: &Reply) -> Reply {
        self.get(reply.redirect()).await
    }
}

impl Reply {
    /// The value of the page's first field of this name, as it is written in the HTML.
    pub fn field(&self, name: &str) -> &str {
        let tag = self
            .text
            .split_once(&format!(" name=\"{name}\""))
            .and_then(|(_, rest)| rest.split('>').next());
        let value = tag.and_then(|tag| tag.split_once(" value=\"")?.1.split('"').next());
        value.unwrap_or_else(|| panic!("no field {name} in {self}"))
    }
}
