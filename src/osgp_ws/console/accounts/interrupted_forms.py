"""Keeps a form that comes after its login has ended, and shows it again after the next login.

The form is never sent on by itself: by then the person may want something else.
"""

from urllib.parse import parse_qsl, urlencode

from starlette.datastructures import MultiDict

from osgp_ws.accounts import kept_forms
from osgp_ws.accounts.kept_forms import KeptForm
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.console.shared.uploads import Upload

_PARAMETER = "kept"
_NEVER_KEPT = frozenset({"csrf", "password", "new_password", "repeated_password", "secret", "code"})
_NOTICE = (
    "Your login had ended, so nothing was done yet. The page is as you left it: check it, and send it again."
)


async def keep(view: PageView) -> str | None:
    """Stores the form if it is from a page of ours, and returns the address that will show it again."""
    if view.known_login is None or not await view.read_form():
        return None
    form = KeptForm(
        fields=[(name, value) for name, value in view.form.multi_items() if name not in _NEVER_KEPT],
        files={name: (upload.name, upload.content) for name, upload in view.files.items()},
    )
    number = await view.unscoped_store.write(kept_forms.keep, view.known_login.account, form)
    page = view.safe_target(view.form.get("page") or view.form.get("back") or view.here)
    return f"{page}{'&' if '?' in page else '?'}{_PARAMETER}={number}"


async def restore(view: PageView) -> None:
    """Fills `view.form` with the kept form that the address names, if that is this person's."""
    number = view.query_number(_PARAMETER)
    if number is None:
        return
    others = [pair for pair in parse_qsl(view.query_string, keep_blank_values=True) if pair[0] != _PARAMETER]
    view.query_string = urlencode(others)
    form = None if view.is_refresh else await view.unscoped_store.write(kept_forms.take, view.account, number)
    if form:
        view.form = MultiDict(form.fields)
        view.files = {name: Upload(*upload) for name, upload in form.files.items()}
        view.notice = _NOTICE
