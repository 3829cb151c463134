//! Shares on arrays, files and groups.

use crate::support::*;

#[tokio::test]
async fn the_worked_example() {
    let world = World::new().await;
    let lab = world.workspace("lab").await;
    let (user1, user2, user3) = (lab.member("user1").await, lab.member("user2").await, lab.member("user3").await);
    let org1 = lab.organization("org1", &[&user1, &user2]).await;
    let org2 = lab.organization("org2", &[&user2]).await;
    let group1 = lab.group(&user3, "group1").await;
    let array1 = lab.array(&user3, "array1").inside(&group1).await;
    let array2 = lab.array(&user3, "array2").inside(&group1).await;
    let expect = async |rows: [[Actions; 3]; 2]| {
        for (user, row) in [&user1, &user2].into_iter().zip(rows) {
            for (asset, actions) in [&group1, &array1, &array2].into_iter().zip(row) {
                world.assert_access(user, asset, actions).await;
            }
        }
    };
    let (no, r, w, rw) = (NOTHING, READ, WRITE, READ | WRITE);

    world.share(&array1, &org1, WRITE).await;
    expect([[no, w, no], [no, w, no]]).await;
    world.share(&array1, &org2, READ).await;
    expect([[no, w, no], [no, rw, no]]).await;
    world.share(&array2, &org2, READ | WRITE).await;
    expect([[no, w, no], [no, rw, rw]]).await;
    world.share(&group1, &org1, READ | WRITE).content(READ).await;
    expect([[rw, r, r], [rw, r, rw]]).await;
    world.assert_access(&user1, &array1, READ).because("org1 has read on the contents of group1").await;
    world.revoke(&group1, &org1).await;
    expect([[no, no, no], [no, r, rw]]).await;
}
