//! Routes of archives, and of the owner's say. The member is a viewer in the store, and the keeper
//! maintains the entry.

use super::Cast;
use crate::support::*;

pub const ROUTES: &str = r#"
PUT /api/v1/store/algorithms/{entry}/archive?filename=fit.py  401 404 403 404  200  fit()
GET /api/v1/store/algorithms/{entry}/archive                  401 404 403 404  200
GET /api/v1/store/algorithms/{entry}/files                    401 404 403 404  200
GET /api/v1/store/algorithms/{entry}/file?path=fit.py         401 404 403 404  200
GET /store/algorithms/{entry}/code                            401 404 403 404  200
GET /store/algorithms/{entry}/archive                         401 404 403 404  200
POST /store/algorithms/{entry}/archive                        401 404 403 404  422
POST /store/algorithms/{entry}/archive/access                 401 404 403 404  200  open=true
PUT /api/v1/store/algorithms/{entry}/archive/access           401 404 403 404  204  {"open": true}
POST /store/submit                                            401 403 403 403  422

GET /workspaces/{workspace}/organizations/{organization}/code               401 404 403 404  200
POST /workspaces/{workspace}/organizations/{organization}/code/requirement  401 404 403 404  200  required=false
POST /workspaces/{workspace}/computations/{computation}/code-requests       401 404 403 404  303
POST /workspaces/{workspace}/organizations/{organization}/code/decline      401 404 403 404  303  digest=$digest&reason=No
POST /workspaces/{workspace}/organizations/{organization}/code/approve      401 404 403 404  200  digest=$digest
POST /api/v1/workspaces/{workspace}/computations/{computation}/code-requests                    401 404 403 404  204  {}
GET /api/v1/workspaces/{workspace}/organizations/{organization}/code-requests                   401 404 403 404  200
POST /api/v1/workspaces/{workspace}/organizations/{organization}/code-requests/{digest}/decline 401 404 403 404  204  {"reason": "No"}
PUT /api/v1/workspaces/{workspace}/organizations/{organization}/approved-code/{digest}          401 404 403 404  204  {}
GET /api/v1/workspaces/{workspace}/organizations/{organization}/approved-code                   401 404 403 404  200
POST /workspaces/{workspace}/organizations/{organization}/code/take-back                        401 404 403 404  200  digest=$digest
DELETE /api/v1/workspaces/{workspace}/organizations/{organization}/approved-code/{digest}       401 404 403 404  204
PUT /api/v1/workspaces/{workspace}/organizations/{organization}/code-approval                   401 404 403 404  204  {"required": false}
"#;

pub async fn prepare(cast: &mut Cast) {
    let lab = &cast.lab;
    let keeper = &lab.admin;
    for (user, role) in [(&*keeper.name, "developer"), ("member", "viewer")] {
        cast.world
            .root
            .put(&format!("/store/users/{user}"), json!({"roles": [role]}))
            .await
            .ok();
    }
    let digest = digest("fit()");
    let entry = keeper
        .post(
            "/store/algorithms",
            json!({"name": "Fit", "digest": digest}),
        )
        .await
        .ok();

    let round = lab.at("/computations/round");
    let roles = json!({"roles": ["administrator", "dataset_provider", "algo_provider"]});
    keeper
        .put(&format!("{round}/roles/{}", keeper.name), roles)
        .await
        .ok();
    for kind in ["algorithm", "dataset"] {
        lab.asset(keeper, kind, kind)
            .owned_by(&cast.north)
            .set("digest", &*digest)
            .await;
        keeper
            .put(&format!("{round}/inputs/{kind}"), json!({}))
            .await
            .ok();
    }
    keeper
        .put(
            &lab.at("/organizations/north/code-approval"),
            json!({"required": true}),
        )
        .await
        .ok();
    cast.set("entry", &entry["id"]);
    cast.set("digest", digest);
}
