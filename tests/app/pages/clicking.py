"""Sends a page's forms as a browser would, without one."""

from tests.app.markup import BROWSER, parsed, texts


class Visit:
    """The page that a browser would now show."""

    def __init__(self, api, path, headers=None):
        self.api, self.headers = api, BROWSER | (headers or {})
        self.go(path)

    def go(self, path):
        self._show(self.api.get(path, headers=self.headers))
        return self

    def _show(self, response):
        self.status, self.path = response.status_code, response.url.path
        if self.status == 303:
            self.go(response.headers["Location"])
            return
        assert self.status < 500, self.path
        self.page = parsed(response, self.status)
        if self.page.select("#status[data-status=decoding]"):
            self.api.get(f"/v1{self.path}", params={"wait": 60})
            self.go(self.path)

    def texts(self, selector):
        return texts(self.page, selector)

    @property
    def alert(self):
        return " ".join(self.texts("[role=alert]"))

    def follow(self, words):
        [link, *_] = [a for a in self.page.select("a") if words in a.text]
        return self.go(link["href"])

    def request(self, words, files=None, **typed):
        """The POST of the first button with these words."""
        [button, *_] = [b for b in self.page.select("button") if words in b.text]
        form, fields = button.find_parent("form"), {}
        for field in form.select("input[name], select[name], textarea[name]"):
            if (value := _value(field)) is not None:
                fields.setdefault(field["name"], []).append(value)
        known = {field["name"] for field in form.select("[name]")}
        assert {*typed, *(files or ())} <= known, known
        if button.get("name"):
            fields[button["name"]] = button["value"]
        url = button.get("formaction") or form["action"]
        files = {name: ("run.csv", content) for name, content in (files or {}).items()}
        return {"url": url, "data": fields | typed, "files": files, "headers": self.headers}

    def press(self, words, files=None, *, times=1, **typed):
        request = self.request(words, files, **typed)
        for _ in range(times):
            response = self.api.post(**request)
        self._show(response)
        return self


def _value(field):
    if field.name == "textarea":
        return field.text
    if field.name == "select":
        option = field.select_one("option[selected]") or field.option
        return option.get("value", option.text)
    unticked = field.get("type") in ("checkbox", "radio") and not field.has_attr("checked")
    return None if unticked or field.get("type") == "file" else field.get("value", "")
