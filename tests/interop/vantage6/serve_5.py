"""Serves a vantage6 5.x hub from the configuration that is named, with one user and one node.

The hub would make their accounts through Keycloak's administration, which the stand-in lacks.
"""

from vantage6.hq import db
from vantage6.hq.wsgi import app, hq_app

hq_app.ensure_db_initialized()
user = db.User.get_by_username("ada")
user.keycloak_id = "ada-user-client"
user.save()
study = db.Collaboration(name="study", encrypted=False, organizations=[user.organization])
study.save()
db.Node(name="north", collaboration=study, organization=user.organization, keycloak_id="north-node-client").save()

hq_app.socketio.run(app, host=hq_app.ctx.config["ip"], port=hq_app.ctx.config["port"])
