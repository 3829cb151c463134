//! Lists as vantage6 pages them: by number, with the total and links in the body and in headers.

use std::future::{Ready, ready};

use actix_web::{FromRequest, HttpRequest, HttpResponse, dev::Payload};
use serde::{Deserialize, Deserializer, de::Error as _};
use serde_json::{Map, Value, json};
use url::form_urlencoded;

use crate::{
    error::{Error, Result},
    http::request,
    paging::MAX_LIMIT,
};

const DEFAULT_PER_PAGE: usize = 10;

#[derive(Deserialize)]
struct PageQuery {
    page: Option<u32>,
    per_page: Option<usize>,
}

pub struct Listing {
    page: usize,
    per_page: usize,
    request: HttpRequest,
}

impl FromRequest for Listing {
    type Error = Error;
    type Future = Ready<Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(Self::of(request))
    }
}

impl Listing {
    fn of(request: &HttpRequest) -> Result<Self> {
        let query: PageQuery = request::query(request.query_string())?;
        let page = query.page.unwrap_or(1) as usize;
        let per_page = query.per_page.unwrap_or(DEFAULT_PER_PAGE);
        if page == 0 {
            return Err(Error::invalid("page", "Pages are counted from 1."));
        }
        if !(1..=MAX_LIMIT).contains(&per_page) {
            return Err(Error::invalid(
                "per_page",
                format!("Ask for 1 to {MAX_LIMIT} items."),
            ));
        }
        Ok(Self {
            page,
            per_page,
            request: request.clone(),
        })
    }

    /// The page that was asked for.
    pub fn cut<T>(&self, all: Vec<T>) -> Vec<T> {
        let before = (self.page - 1).saturating_mul(self.per_page);
        all.into_iter().skip(before).take(self.per_page).collect()
    }

    pub fn of_all(&self, all: Vec<Value>) -> HttpResponse {
        let total = all.len();
        self.of_page(self.cut(all), total)
    }

    pub fn of_page(&self, items: Vec<Value>, total: usize) -> HttpResponse {
        let last = total.div_ceil(self.per_page).max(1);
        let mut pages = vec![("first", 1), ("self", self.page), ("last", last)];
        if self.page > 1 {
            pages.push(("previous", self.page - 1));
        }
        if self.page < last {
            pages.push(("next", self.page + 1));
        }
        let mut links = Map::new();
        let mut header = Vec::new();
        for (relation, page) in pages {
            let address = self.address(page);
            header.push(format!("<{address}>; rel={relation}"));
            links.insert(relation.into(), address.into());
        }
        HttpResponse::Ok()
            .insert_header(("total-count", total))
            .insert_header(("link", header.join(",")))
            .json(json!({"data": items, "links": links}))
    }

    fn address(&self, page: usize) -> String {
        let asked = form_urlencoded::parse(self.request.query_string().as_bytes());
        let query = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(asked.filter(|(name, _)| name != "page"))
            .append_pair("page", &page.to_string())
            .finish();
        format!("{}?{query}", self.request.path())
    }
}

/// A switch in a query, which Python spells `True` and `False`.
pub fn switch<'de, D: Deserializer<'de>>(from: D) -> Result<bool, D::Error> {
    match String::deserialize(from)?.to_ascii_lowercase().as_str() {
        "true" | "1" => Ok(true),
        "false" | "0" | "" => Ok(false),
        _ => Err(D::Error::custom("Write true or false.")),
    }
}
