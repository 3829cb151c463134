//! The addresses of pages.

use crate::sentence::{Link, LinkKind};

/// The address if it is one of ours, and else the home page. Browsers read `//host` and `/\host` as
/// other sites.
pub fn local(address: &str) -> &str {
    let plain = address
        .bytes()
        .all(|byte| byte.is_ascii_graphic() && byte != b'\\');
    if plain && address.starts_with('/') && !address.starts_with("//") {
        address
    } else {
        "/"
    }
}

pub fn workspace(slug: &str, rest: &str) -> String {
    format!("/workspaces/{slug}{rest}")
}

pub fn asset(workspace: &str, slug: &str) -> String {
    format!("/workspaces/{workspace}/assets/{slug}")
}

pub fn computation(workspace: &str, slug: &str) -> String {
    format!("/workspaces/{workspace}/computations/{slug}")
}

impl Link {
    pub fn url(&self) -> String {
        let (outer, inner) = self.id.split_once('/').unwrap_or_default();
        match self.kind {
            LinkKind::User => format!("/users/{}", self.id),
            LinkKind::Organization => format!("/organizations/{}", self.id),
            LinkKind::Everyone => String::new(),
            LinkKind::Workspace => workspace(&self.id, ""),
            LinkKind::Computation => computation(outer, inner),
            LinkKind::Asset => asset(outer, inner),
            LinkKind::Run => workspace(outer, &format!("/runs/{inner}")),
            LinkKind::StoreEntry => format!("/store/algorithms/{}", self.id),
            LinkKind::Store => "/store".into(),
        }
    }

    /// As the `resource` parameter names it.
    pub fn item_name(&self) -> String {
        match self.kind {
            LinkKind::Computation => format!("computation:{}", self.slug()),
            LinkKind::Asset => format!("asset:{}", self.slug()),
            _ => "workspace".into(),
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_our_own_addresses_are_followed() {
        assert_eq!(
            super::local("/workspaces/a?q=b%20c"),
            "/workspaces/a?q=b%20c"
        );
        for foreign in [
            "https://example.org",
            "//example.org",
            "/\\example.org",
            "/\t/example.org",
            "",
            "javascript:x",
        ] {
            assert_eq!(super::local(foreign), "/", "{foreign:?}");
        }
    }
}
