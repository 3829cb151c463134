//! Routes of files, inputs, runs and executors.

use super::Cast;
use crate::support::*;

/// An executor's routes take no person's token; `crate::runs` calls them with an executor's.
pub const ROUTES: &str = r#"
GET /workspaces/{workspace}/register                                             401 404 200 404  200
POST /workspaces/{workspace}/register                                            401 404 303 404  303  step=register&slug=d-$caller&kind=dataset&owner=organization:north
GET /workspaces/{workspace}/assets/{asset=code}                                  401 404 200 404  200
GET /workspaces/{workspace}/assets/{asset=code}/lineage                          401 404 200 404  200
GET /workspaces/{workspace}/assets/{asset=code}/files/{part=archive}             401 404 200 404  200
GET /workspaces/{workspace}/assets/{asset=foreign}/files/{part=archive}          401 404 403 404  403
POST /workspaces/{workspace}/assets/{asset=cohort}/files/{part=description}      401 404 403 404  303
GET /workspaces/{workspace}/computations/{computation}                           401 404 200 404  200
POST /workspaces/{workspace}/computations/{computation}/runs                     401 404 403 404  303  organization=north&inputs=code&inputs=cohort
POST /workspaces/{workspace}/computations/{computation}/inputs                   401 404 403 404  303  asset=spare
POST /workspaces/{workspace}/computations/{computation}/inputs/{asset=spare}/unlink  401 404 403 404  303
GET /workspaces/{workspace}/runs/{id}                                            401 404 200 404  200
POST /workspaces/{workspace}/runs/{id}/cancel                                    401 404 403 404  200
GET /workspaces/{workspace}/assets/{asset=spare}/withdraw                        401 404 403 404  200
POST /workspaces/{workspace}/assets/{asset=spare}/withdraw                       401 404 403 404  200
POST /organizations/{organization}/executors                                     401 404 403 403  200  name=A
POST /organizations/{organization}/executors/{id=$executor}/revoke               401 404 403 403  303

GET /api/v1/workspaces/{workspace}/assets/{asset=code}/files                     401 404 200 404  200
GET /api/v1/workspaces/{workspace}/assets/{asset=foreign}/files                  401 404 403 404  403
GET /api/v1/workspaces/{workspace}/assets/{asset=code}/files/{part=archive}      401 404 200 404  200
GET /api/v1/workspaces/{workspace}/assets/{asset=foreign}/files/{part=archive}   401 404 403 404  403
PUT /api/v1/workspaces/{workspace}/assets/{asset=cohort}/files/{part=opener}     401 404 403 404  200  open()
GET /api/v1/workspaces/{workspace}/assets/{asset=code}/lineage                   401 404 200 404  200
GET /api/v1/workspaces/{workspace}/assets/{asset=code}/lineage/{organization}    401 404 200 404  200
GET /api/v1/workspaces/{workspace}/assets/{asset=code}/dependants                401 404 403 404  200
GET /api/v1/workspaces/{workspace}/computations/{computation}/inputs             401 404 200 404  200
PUT /api/v1/workspaces/{workspace}/computations/{computation}/inputs/{asset=spare}     401 404 403 404  204  {}
DELETE /api/v1/workspaces/{workspace}/computations/{computation}/inputs/{asset=spare}  401 404 403 404  204
GET /api/v1/workspaces/{workspace}/computations/{computation}/readiness          401 404 200 404  200
GET /api/v1/workspaces/{workspace}/computations/{computation}/runs               401 404 200 404  200
POST /api/v1/workspaces/{workspace}/computations/{computation}/runs              401 404 403 404  201  {"organization": "north"}
GET /api/v1/workspaces/{workspace}/runs/{id}                                     401 404 200 404  200
GET /api/v1/workspaces/{workspace=other}/runs/{id}                               401 404 404 404  404
POST /api/v1/workspaces/{workspace}/runs/{id}/cancel                             401 404 403 404  204  {}
GET /api/v1/organizations/{organization}/executors                               401 404 403 403  200
POST /api/v1/organizations/{organization}/executors                              401 404 403 403  201  {"name": "B"}
DELETE /api/v1/organizations/{organization}/executors/{id=$executor}             401 404 403 403  204

GET /api/v1/executor/runs                                                        401 401 401 401  401
GET /api/v1/executor/runs/{id}                                                   401 401 401 401  401
POST /api/v1/executor/runs/{id}/start                                            401 401 401 401  401  {}
GET /api/v1/executor/runs/{id}/manifest                                          401 401 401 401  401
GET /api/v1/executor/runs/{id}/inputs/{asset=code}/{part=archive}                401 401 401 401  401
PUT /api/v1/executor/runs/{id}/outputs/{output=model}                            401 401 401 401  401  weights
PUT /api/v1/executor/runs/{id}/scores                                            401 401 401 401  401  {"scores": {}}
POST /api/v1/executor/runs/{id}/end                                              401 401 401 401  401  {"status": "completed"}
"#;

pub async fn prepare(cast: &mut Cast) {
    let lab = &cast.lab;
    let keeper = &cast.lab.admin;
    let round = lab.at("/computations/round");
    keeper
        .patch(&lab.at(""), json!({"require_approved_algorithms": false}))
        .await
        .ok();
    let roles = json!({"roles": ["administrator", "dataset_provider", "algo_provider"]});
    keeper
        .put(&format!("{round}/roles/{}", keeper.name), roles)
        .await
        .ok();
    let code = lab
        .asset(keeper, "algorithm", "code")
        .owned_by(&cast.north)
        .await;
    keeper.upload(&code, "archive", "train()").await.ok();
    for dataset in ["cohort", "spare"] {
        lab.asset(keeper, "dataset", dataset)
            .owned_by(&cast.north)
            .await;
    }
    for input in ["code", "cohort"] {
        keeper
            .put(&format!("{round}/inputs/{input}"), json!({}))
            .await
            .ok();
    }
    let stranger = lab.member("stranger").await;
    let south = lab.organization("south", &[&stranger]).await;
    let foreign = lab
        .asset(&stranger, "algorithm", "foreign")
        .owned_by(&south)
        .await;
    stranger.upload(&foreign, "archive", "theirs()").await.ok();

    let run = keeper
        .post(&format!("{round}/runs"), json!({"organization": "north"}))
        .await
        .ok();
    let executor = keeper
        .post("/organizations/north/executors", json!({"name": "Cluster"}))
        .await
        .ok();
    cast.set("id", &run["id"]);
    cast.set("executor", &executor["id"]);
}
