"""What one login can see of another, and what Log out ends."""

from playwright.sync_api import expect

from tests.browser.driver import Dashboard
from tests.serving import running_server, wait_until


def logged_in(browser, server, query):
    dashboard = Dashboard(browser, server.url)
    dashboard.page.goto(server.url + query)
    dashboard.page.get_by_label("Password").fill("shared")
    dashboard.page.get_by_role("button", name="Log in").click()
    dashboard.wait_until_shown()
    return dashboard


def test_status_hides_parameters_of_others_and_log_out_closes_every_page_of_the_login(browser, tmp_path):
    with running_server("--workers", "1", "--cache-dir", tmp_path, env={"AMEA_PASSWORD": "shared"}) as server:
        busy = logged_in(browser, server, "?U=5.4321&quality=paper")
        other = logged_in(browser, server, "?tab=status")
        status = other.page.locator("[data-status]")
        expect(status).to_contain_text("another page's job")
        assert "5.432" not in status.inner_text()

        second_tab = busy.context.new_page()
        second_tab.goto(server.url + "logout")
        expect(busy.page.get_by_label("Password")).to_be_visible()
        wait_until(lambda: not any(server.health()["jobs"][kind] for kind in ("queued", "running")), 60, 0.2)
        other.tab("gallery")
        assert not other.problems

        second_tab.reload()
        second_tab.get_by_role("link", name="Log in").click()
        expect(second_tab.get_by_label("Password")).to_be_visible()
        busy.close()
        other.close()
        assert "Traceback" not in server.log
