from thor_server.http.routing import Route

ROUTES: list[Route] = []
