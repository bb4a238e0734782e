"""The report in a real browser. It is opened from its folder, and may ask for nothing else."""

import shutil

import pytest

HOSTILE = "</text><script>window.hit=1</script><img src=x onerror=window.hit=2>$x^$"
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


def test_the_reports_legends_tooltips_sorting_and_filtering_work(one_picture, mpexp, here):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium on the PATH: on Debian, apt-get install chromium")
    mpexp("run -m algo=pg data.d=5,10,100 iters=300")
    mpexp(f"""run -m algo=rmp "algo.name='{HOSTILE}'" data.d=5,10,100 iters=300""")
    mpexp("aggregate")
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium, args=QUIET).new_page(offline=True)
        seen = []
        page.on("request", lambda request: seen.append(request.url))
        page.on("pageerror", lambda error: seen.append(error))
        page.goto(address := (here / "outputs/default/index.html").as_uri())
        assert page.locator("h2").first.inner_text().startswith("k(ε)")
        assert HOSTILE in page.locator("table").first.inner_text()
        assert "mpexp run -m algo=pg data.d=5,10,100" in page.locator("pre").inner_text()

        figure = page.locator("figure").first
        curve = figure.locator('[data-series="pg"]').first
        curve.locator("use").first.hover(force=True)
        assert "pg_gaussian_50x" in page.locator("#tip").inner_text()
        figure.locator('[data-key="pg"] text').click()
        assert not curve.is_visible()
        assert figure.locator('[data-series^="<"]').first.is_visible()

        runs = page.locator("table").nth(1)
        for expected in ["5", "5", "10", "10", "100", "100"], ["100", "100", "10", "10", "5", "5"]:
            runs.get_by_role("columnheader", name="d", exact=True).or_(runs.locator("th[aria-sort]")).click()
            assert runs.locator("tbody td:nth-child(4)").all_inner_texts() == expected
        page.get_by_label("Filter the runs").fill("script")
        assert runs.locator("tbody tr:visible").count() == 3
        assert page.evaluate("window.hit") is None
        assert seen == [address]
