//! Previews, the past, expiry, requests and reviews.
