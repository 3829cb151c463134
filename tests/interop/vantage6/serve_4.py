"""Serves vantage6 4.x from the configuration that is named, as its WSGI entry point builds it."""

from vantage6.server.wsgi import app, server_app

server_app.socketio.run(app, host=server_app.ctx.config["ip"], port=server_app.ctx.config["port"])
