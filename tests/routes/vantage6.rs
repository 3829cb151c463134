//! Routes of vantage6's store protocol, with the store's cast: the member is a viewer there, and
//! the keeper a root.

use super::Cast;
use crate::support::*;

pub const ROUTES: &str = r#"
GET /vantage6/api/version                               200 200 200 200  200
GET /vantage6/api/policy                                401 403 200 403  200
GET /vantage6/api/policy/public                         200 200 200 200  200
GET /vantage6/api//policy/public                        200 200 200 200  200
GET /vantage6/api/vantage6-server                       401 403 200 403  200
POST /vantage6/api/vantage6-server                      401 401 401 401  -    {}
GET /vantage6/api/algorithm                             401 200 200 200  200
POST /vantage6/api/algorithm                            401 403 403 403  201  {"name": "A", "image": "a@$digest", "partitioning": "vertical", "vantage6_version": "4", "functions": []}
GET /vantage6/api/algorithm/{entry}                     401 404 200 404  200
PATCH /vantage6/api/algorithm/{entry=$own}              401 404 403 404  200  {"description": "A"}
GET /vantage6/api/review                                401 403 200 403  200
GET /vantage6/api/review/{review}                       401 404 200 404  200
POST /vantage6/api/review                               401 404 403 404  201  {"algorithm_id": $entry, "reviewer_id": $person}
GET /vantage6/api/user                                  401 403 200 403  200
POST /vantage6/api/user                                 401 403 403 403  201  {"username": "outsider", "roles": []}
GET /vantage6/api/user/{person}                         401 403 200 403  200
GET /vantage6/api/role                                  401 403 200 403  200
GET /vantage6/api/rule                                  401 200 200 200  200

DELETE /vantage6/api/review/{review=$spare}             401 404 403 404  200
POST /vantage6/api/review/{review}/approve              401 404 403 404  200  {}
POST /vantage6/api/review/{review=$second}/reject       401 404 403 404  200  {"comment": "A"}
PATCH /vantage6/api/user/{person}                       401 403 403 403  200  {"roles": []}
DELETE /vantage6/api/user/{person}                      401 403 403 403  200
POST /vantage6/api/algorithm/{entry}/invalidate         401 404 403 404  200
DELETE /vantage6/api/algorithm/{entry=$other}           401 404 403 404  200
DELETE /vantage6/api/vantage6-server/{server=1}         401 403 403 403  200
"#;

pub async fn prepare(cast: &mut Cast) {
    super::store::prepare(cast).await;
    let root = cast.world.root.clone();
    let other = cast.fill("/store/algorithms/$other/reviews/colleague", &root);
    root.put(&other, json!({})).await.ok();
    // The latest assigned comes first.
    let reviews = root.get("/vantage6/api/review").await.ok()["data"].clone();
    for (place, name) in ["spare", "second", "review"].into_iter().enumerate() {
        cast.set(name, &reviews[place]["id"]);
    }
    cast.set("person", &reviews[0]["reviewer"]["id"]);
}
