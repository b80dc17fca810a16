"""A loopback server that speaks Socrata's row API, faults included."""

import csv
import hashlib
import io
import json
import random
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def reply(self, status, body=b"", cut=False, **headers):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if cut else body)

    def refuse(self, status, message, **headers):
        self.reply(status, json.dumps({"code": "refused", "message": message}).encode(), **headers)

    def rows(self, name, query):
        rows = self.server.datasets[name]
        for column, value in re.findall(r"(\w+) ?= ?'([^']*)'", query.get("$where", "")):
            rows = [row for row in rows if row[column] == value]
        if query.get("$select") == "count(*)":
            return ["count"], [{"count": str(len(rows) + self.server.phantom_rows)}]
        known = list(dict.fromkeys(key for row in rows for key in row))
        columns = query["$select"].split(",") if "$select" in query else known
        if strangers := [column for column in columns if column not in known]:
            raise KeyError(f"No such column: {strangers[0]}")
        if query.get("$order") != ":id":
            rows = random.sample(rows, len(rows))
        start, size = (
            int(query.get("$offset", 0)),
            min(int(query.get("$limit", 1000)), self.server.cap),
        )
        page = rows[start : start + size]
        return columns, [{c: row[c] for c in columns if row[c] is not None} for row in page]

    def do_GET(self):
        url, server = urlsplit(self.path), self.server
        query, token = dict(parse_qsl(url.query)), self.headers.get("X-App-Token")
        server.requests.append({"path": url.path, "query": query, "token": token})
        fault = server.faults.pop(0) if server.faults else None
        if callable(fault):
            fault()
        if fault == "drop":
            return None
        if isinstance(fault, int):
            return self.refuse(
                fault, "Ask again", **({"Retry_After": server.wait} if fault == 429 else {})
            )
        if isinstance(fault, bytes):
            return self.reply(200, fault)
        if token == "bad-token":
            return self.refuse(403, f"Invalid app_token {token}")
        if url.path.startswith("/api/v3/") and not token:
            return self.refuse(403, "Authentication required")
        if server.redirect:
            return self.reply(302, Location=server.redirect + self.path)
        if url.path in server.files:
            body = server.files[url.path]
        else:
            name, _, kind = url.path.removeprefix("/resource/").partition(".")
            try:
                columns, page = self.rows(name, query)
            except KeyError as error:
                return self.refuse(400, error.args[0])
            text = io.StringIO()
            writer = csv.DictWriter(text, columns, quoting=csv.QUOTE_ALL)
            writer.writeheader()
            writer.writerows(page)
            body = (json.dumps(page) if kind == "json" else text.getvalue()).encode()
        tag = f'"{hashlib.sha256(body).hexdigest()}"'
        if self.headers.get("If-None-Match") == tag:
            server.not_modified += 1
            return self.reply(304)
        stale = {"X_SODA2_Data_Out_Of_Date": "true"} if fault == "stale" else {}
        return self.reply(200, body, cut=fault == "cut", ETag=tag, **stale)


class Server(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.datasets, self.files, self.faults, self.requests = {}, {}, [], []
        self.cap, self.wait, self.phantom_rows, self.not_modified, self.redirect = 5, 0, 0, 0, None
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *details):
        self.shutdown()
        super().__exit__(*details)
