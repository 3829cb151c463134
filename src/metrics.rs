//! Prometheus metrics.

use std::time::Duration;

use actix_web::http::Method;
use prometheus_client::{
    encoding::text::encode,
    metrics::{
        counter::Counter,
        family::Family,
        gauge::Gauge,
        histogram::{Histogram, exponential_buckets},
    },
    registry::Registry,
};

use crate::error::{Error, Result};

type Labels<const N: usize> = [(&'static str, String); N];

pub struct Metrics {
    registry: Registry,
    requests: Family<Labels<3>, Counter>,
    durations: Family<Labels<1>, Histogram, fn() -> Histogram>,
    decisions: Family<Labels<1>, Counter>,
    connections: Family<Labels<1>, Gauge>,
}

impl Metrics {
    pub fn new() -> Self {
        let buckets: fn() -> Histogram = || Histogram::new(exponential_buckets(0.0005, 3.0, 10));
        let mut metrics = Self {
            registry: Registry::with_prefix("remit"),
            requests: Family::default(),
            durations: Family::new_with_constructor(buckets),
            decisions: Family::default(),
            connections: Family::default(),
        };
        let Self {
            registry,
            requests,
            durations,
            decisions,
            connections,
        } = &mut metrics;
        registry.register(
            "requests",
            "Requests answered, by method, route and status",
            requests.clone(),
        );
        registry.register(
            "request_duration_seconds",
            "Time until the head of the answer, by route",
            durations.clone(),
        );
        registry.register(
            "decisions",
            "Evaluations answered, by outcome",
            decisions.clone(),
        );
        registry.register(
            "database_connections",
            "Connections that are busy or idle, and requests waiting for one",
            connections.clone(),
        );
        metrics
    }

    /// Labels hold only route patterns and standard methods, so no caller can make them grow
    /// without bound.
    pub fn answered(&self, method: &Method, route: &str, status: u16, took: Duration) {
        let known = [
            Method::GET,
            Method::POST,
            Method::PUT,
            Method::PATCH,
            Method::DELETE,
        ]
        .contains(method);
        let method = if known { method.as_str() } else { "other" };
        self.requests
            .get_or_create(&[
                ("method", method.into()),
                ("route", route.into()),
                ("status", status.to_string()),
            ])
            .inc();
        self.durations
            .get_or_create(&[("route", route.into())])
            .observe(took.as_secs_f64());
    }

    pub fn decided(&self, allowed: usize, denied: usize) {
        for (outcome, count) in [("allow", allowed), ("deny", denied)] {
            self.decisions
                .get_or_create(&[("outcome", outcome.into())])
                .inc_by(count as u64);
        }
    }

    pub fn text(&self, pool: deadpool::Status) -> Result<String> {
        let busy = pool.size.saturating_sub(pool.available);
        for (state, count) in [
            ("busy", busy),
            ("idle", pool.available),
            ("waiting", pool.waiting),
        ] {
            let gauge = self.connections.get_or_create(&[("state", state.into())]);
            gauge.set(i64::try_from(count).unwrap_or(i64::MAX));
        }
        let mut text = String::new();
        encode(&mut text, &self.registry).map_err(Error::internal)?;
        Ok(text)
    }
}
