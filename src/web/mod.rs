pub mod files {
    pub fn routes() -> Vec<crate::http::routes::Route> {
        vec![]
    }
}
pub fn routes(_: bool) -> Vec<crate::http::routes::Route> {
    vec![]
}
pub fn failure(_: &crate::error::Error, _: &str, _: &str) -> actix_web::HttpResponse {
    actix_web::HttpResponse::NotFound().finish()
}
