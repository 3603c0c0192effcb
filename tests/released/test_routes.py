from live import Sws
from surface import routes


def test_the_routes_keep_their_released_surface(released):
    assert routes.breaks(released("routes"), routes.describe()) == []


def test_a_route_that_moved_and_a_field_that_was_renamed_are_found(released, monkeypatch):
    request = Sws.request

    def changed(sws, method, path, body=None):
        code, answer = request(sws, method, path.replace("/alarm/snooze", "/alarm/doze"), body)
        if path == "/history":
            answer["stages"] = answer.pop("epochs")
        return code, answer

    monkeypatch.setattr(Sws, "request", changed)
    found = routes.breaks(released("routes"), routes.describe())
    assert "POST /alarm/snooze no longer gives code 200" in found
    assert "GET /history no longer gives .epochs: array" in found
    assert all(problem.startswith(("POST /alarm/snooze", "GET /history")) for problem in found)
