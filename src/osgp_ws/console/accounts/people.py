"""The accounts that an admin manages: those that reach no further than the admin's own."""

from starlette.responses import Response

from osgp_ws.accounts import logins, operators, second_factor
from osgp_ws.console.accounts import password_forms
from osgp_ws.console.shared import wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.model.accounts.roles import ROLES, Role
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM, Scope
from osgp_ws.model.errors import Problem, StoreUnavailable


async def table(view: PageView, problem: str | None = None, status: int = 200) -> Response:
    """Shows the accounts, and the form for a new one."""
    return await view.page(
        "accounts/people",
        status,
        problem=problem,
        accounts=await view.read(operators.every),
        organisations=await view.organisations(),
    )


def _chosen_role(view: PageView) -> Role:
    for role in ROLES:
        if role == view.form.get("role"):
            return role
    raise Problem(f"the role must be one of {', '.join(ROLES)}")


def _chosen_scope(view: PageView) -> Scope:
    """Returns the scope that the form's boxes give. The whole platform is a box of its own, and never a default."""
    organisations = view.form.getlist("organisation")
    if not view.form.get("whole_platform"):
        return Scope.of(*organisations)
    if organisations:
        raise Problem("choose the whole platform or some organisations, not both")
    return WHOLE_PLATFORM


async def add(view: PageView) -> Response:
    name = view.form.get("name", "").strip()
    try:
        operators.check_name(name)
        role = _chosen_role(view)
        scope = _chosen_scope(view)
        await view.write(operators.add, name, role, scope, await password_forms.new_hash(view, name))
    except StoreUnavailable:
        raise
    except Problem as problem:
        return await table(view, wording.sentence(problem), 400)
    return await view.done(f"Added {name}, as {role} of {scope}.", view.url("people"))


async def detail(view: PageView, problem: str | None = None, status: int = 200) -> Response:
    """Shows one account, with the forms that change it."""
    name = view.query.get("name", "")
    if name == view.account.name:
        return view.redirect(view.url("account"))
    return await view.page(
        "accounts/person",
        status,
        problem=problem,
        account=await view.read(operators.get, name),
        logins=await view.read(logins.open_logins, name),
        organisations=await view.organisations(),
    )


async def act(view: PageView) -> Response:
    """Changes someone else's account. One's own is out of reach, so no admin can lock the last admin out."""
    name = view.query.get("name", "")
    if name == view.account.name:
        raise Problem("you cannot change your own role or organisations: ask another admin")
    try:
        if view.form.get("action") == "remove":
            await view.write(operators.remove, name)
            return await view.done(f"Removed {name}.", view.url("people"))
        return await view.done(await _change(view, name), view.url("person", name=name))
    except StoreUnavailable:
        raise
    except Problem as problem:
        return await detail(view, wording.sentence(problem), 400)


async def _change(view: PageView, name: str) -> str:
    """Carries out the form's action on the account, and returns the outcome in words."""
    match view.form.get("action"):
        case "access":
            account = await view.write(operators.change, name, _chosen_role(view), _chosen_scope(view))
            return f"{name} is now {account.role} of {account.scope}."
        case "password":
            await view.write(operators.set_password, name, await password_forms.new_hash(view, name))
            return f"{name} has a new password, and is logged out everywhere."
        case "reset-totp":
            await view.write(second_factor.turn_off, name)
            return f"{name} no longer has a second factor, and is logged out everywhere."
        case "end-logins":
            await view.write(operators.log_out_everywhere, name)
            return f"{name} is logged out everywhere."
    raise Problem("the action must be one of access, password, reset-totp, end-logins, remove")
