"""A reader of the feed of finished requests."""

from tests.support.soap import listed


class Reader:
    def __init__(self, client, cursor=None):
        self.client, self.cursor = client.to("requests"), cursor

    def page(self, limit=None, wait=None):
        http = {"Prefer": f"wait={wait}"} if wait else None
        answer = self.client.call("FindFinishedRequests", http=http, After=self.cursor, Limit=limit)
        self.cursor = answer["Next"]
        return listed(answer.get("Request"))

    def uids(self, **options):
        return [request["CorrelationUid"] for request in self.page(**options)]

    def rest(self, limit=None):
        """The UIDs of all pages, up to the first empty one."""
        found = []
        while page := self.uids(limit=limit):
            found += page
        return found
