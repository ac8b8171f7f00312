"""All spend counts, once: reports are built from a known table, and must give it back."""

import numpy as np
import pandas as pd
import pytest

from adoptlib.data import read_report

DAYS = pd.date_range("2024-03-13", periods=21).strftime("%Y-%m-%d")
FIGURES = ["Clicks", "Cost"]


def account(seed=0, levels=(60, 25, 12, 8, 3)):
    """Return the true rows of keywords with these mean daily clicks, and quiet weekends."""
    rng = np.random.default_rng(seed)
    weekly = np.where(np.arange(len(DAYS)) % 7 > 4, 0.6, 1)
    demand = weekly[:, None] * levels * rng.lognormal(0, 0.2, (len(DAYS), len(levels)))
    keywords = [f"k{i}" for i in range(len(levels))]
    rows = pd.MultiIndex.from_product([DAYS, keywords], names=["Date", "Keyword"])
    table = rows.to_frame(index=False).assign(Clicks=rng.poisson(demand).ravel())
    return table.assign(Cost=(table["Clicks"] * rng.uniform(1, 2, len(table))).round(2))


def between(table, first, last):
    return table[table["Date"].between(DAYS[first], DAYS[last])]


def provisional(table, days=2):
    """Return `table` as it was first reported, before the cost of its last days rose."""
    recent = table["Date"].isin(table["Date"].unique()[-days:])
    return table.assign(Cost=table["Cost"].mask(recent, (0.95 * table["Cost"]).round(2)))


def daily_total(table, label):
    return table.groupby("Date", as_index=False)[FIGURES].sum().assign(Keyword=label)


@pytest.fixture
def read(tmp_path):
    """Return a reader of tables pasted into one file, which checks that the money adds up."""

    def read(*tables, headers=False, title="", **options):
        whole = pd.concat(tables)
        path = tmp_path / "report.csv"
        texts = [table.to_csv(index=False) for table in (tables if headers else [whole])]
        path.write_bytes((title + "".join(texts)).encode())
        market = read_report(path, **options)
        accounted = market.cost.sum().sum() + sum(market.left_out.values())
        assert accounted == pytest.approx(whole["Cost"].sum())
        return market

    return read


def assert_gives(market, truth):
    for name, found in (("Cost", market.cost), ("Clicks", market.clicks)):
        expected = truth.pivot_table(name, "Date", "Keyword", "sum", fill_value=0)
        assert list(found) == list(expected)
        np.testing.assert_allclose(found, expected)


STAMPS = {
    "stitch": lambda at, n: {
        "_sdc_batched_at": str(at),
        "_sdc_sequence": at.value // 10**6 + np.arange(n),
        "_sdc_table_version": 0,
    },
    "airbyte": lambda at, n: {
        "_airbyte_raw_id": [f"{at:%j}-row-{i}" for i in range(n)],
        "_airbyte_extracted_at": f"{at.isoformat()}Z",
        "_airbyte_meta": f'{{"sync_id": {at.day_of_year}}}',
    },
    "epoch": lambda at, n: {"_airbyte_emitted_at": at.value // 10**6},
    "unknown header": lambda at, n: {"Haettu": str(at)},
}


@pytest.mark.parametrize("connector", STAMPS)
@pytest.mark.parametrize("hidden_segment", [False, True])
def test_a_day_counts_as_last_loaded(read, connector, hidden_segment):
    truth = pd.concat([account(seed) for seed in range(1 + hidden_segment)])
    loads = []
    for i, day in enumerate(DAYS):
        rows = between(truth, max(i - 2, 0), i).sort_values("Date")
        rows = rows if day == DAYS[-1] else provisional(rows, days=1)
        at = pd.Timestamp(day) + pd.Timedelta(hours=27)
        loads.append(rows.assign(**STAMPS[connector](at, len(rows))))
    market = read(pd.concat(loads).sample(frac=1, random_state=0))
    assert_gives(market, truth)
    assert list(market.left_out) == ["repeated rows"]


def test_rows_that_a_connector_deleted_do_not_count(read):
    truth = account().assign(_fivetran_deleted=False)
    market = read(truth, between(account(1), 3, 4).assign(_fivetran_deleted=True))
    assert_gives(market, truth)
    assert list(market.left_out) == ["deleted rows"]


@pytest.mark.parametrize("headers", [False, True])
@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("change", ["none", "restated", "cut short"])
@pytest.mark.parametrize("shared_days", [1, 8])
def test_exports_that_overlap(read, headers, newest_first, change, shared_days):
    truth = account()
    older, newer = between(truth, 0, 12), between(truth, 13 - shared_days, 20)
    if change == "restated":
        older = provisional(older, days=min(shared_days, 2))
    if change == "cut short":
        last = between(older, 12, 12)
        half = last.assign(Clicks=last["Clicks"] // 2, Cost=(last["Cost"] / 2).round(2))
        older = pd.concat([between(older, 0, 11), half])
    exports = [newer, older] if newest_first else [older, newer]
    assert_gives(read(*exports, headers=headers), truth)


def test_exact_copies_in_any_order_and_number(read):
    truth = account()
    assert_gives(read(truth, truth), truth)
    three = pd.concat([between(truth, 0, 12), between(truth, 6, 15), between(truth, 9, 20)])
    assert_gives(read(three.sample(frac=1, random_state=0)), truth)


def test_an_overlap_of_exports_with_a_hidden_segment(read):
    truth = pd.concat([account(0), account(1)])
    assert_gives(read(between(truth, 0, 12), between(truth, 8, 20)), truth)


@pytest.mark.parametrize("last_share", [1, 0.5])
def test_sorted_copies_that_differ_cannot_show_the_newer(read, last_share):
    truth = account()
    older = provisional(between(truth, 0, 12), days=3)
    last = older["Date"] == DAYS[12]
    older.loc[last, FIGURES] = (last_share * older.loc[last, FIGURES]).round()
    mixed = pd.concat([older, between(truth, 10, 20)])
    mixed = mixed.sort_values(["Date", "Keyword"], kind="stable")
    with pytest.raises(ValueError, match="overlap.*repeats="):
        read(mixed)
    assert_gives(read(mixed, repeats="last"), truth)
    assert_gives(read(mixed, repeats="add"), mixed)


@pytest.mark.parametrize("segment", ["Device", "Ad group", "ad_group_id", "Hour of day"])
def test_a_shown_segment_adds_up_even_if_every_row_matches(read, segment):
    values = ("phone", "tablet") if segment in ("Device", "Ad group") else (11, 12)
    halves = [account().assign(**{segment: value}) for value in values]
    assert_gives(read(*halves), pd.concat(halves))


@pytest.mark.parametrize("first_day", [0, 10])
@pytest.mark.parametrize("seed", range(1, 6))
def test_a_hidden_segment_adds_up_even_if_two_rows_match(read, first_day, seed):
    one, other = account(), between(account(seed), first_day, 20).copy()
    other.loc[[61, 83]] = one.loc[[61, 83]]
    assert_gives(read(one, other), pd.concat([one, other]))


@pytest.mark.parametrize("seed", range(5))
def test_thin_hidden_segments_at_one_price_often_match_and_add_up(read, seed):
    rows = pd.concat([account(2 * seed + i, levels=[1] * 10) for i in (0, 1)])
    rows = rows.assign(Cost=rows["Clicks"] / 2)
    assert rows[rows["Cost"] > 0].duplicated().sum() > 20
    assert_gives(read(rows), rows)


@pytest.mark.parametrize("label", ["Yhteensä", "Σύνολο: λογαριασμός", ""])
@pytest.mark.parametrize("size", [1, 100])
@pytest.mark.parametrize("seed", range(3))
def test_a_total_that_counts_rows_which_the_export_lacks(read, label, size, seed):
    whole = account(seed, size * np.array([60, 25, 12, 3, 2]))
    exported = whole.drop(whole["Cost"].nsmallest(25).index.difference([3, 4]))
    market = read(exported, daily_total(whole, label))
    assert_gives(market, exported)
    assert market.left_out == {"total rows": pytest.approx(whole["Cost"].sum())}
    assert market.missing == pytest.approx(whole["Cost"].sum() - exported["Cost"].sum())


def test_a_keyword_nearly_as_large_as_the_total_stays(read):
    whole = account(levels=(900, 20, 10, 5))
    exported = whole[whole["Keyword"] != "k3"]
    assert_gives(read(exported, daily_total(whole, "Yhteensä")), exported)


@pytest.mark.parametrize("seed", range(20))
def test_a_keyword_as_large_as_all_the_others_is_no_total(read, seed):
    truth = account(seed, levels=(100, 50, 30, 20))
    assert_gives(read(truth), truth)


def test_rows_that_may_be_a_total_of_much_more_are_asked_about(read):
    whole = account(levels=(60, 50, 40))
    exported = whole[whole["Keyword"] != "k0"]
    total = daily_total(whole, "Σύνολο: λογαριασμός")
    with pytest.raises(ValueError, match="totals=True"):
        read(exported, total)
    assert_gives(read(exported, total, totals=True), exported)
    assert read(exported, total, totals=False).left_out == {}


@pytest.mark.parametrize("excess", [0, 250])
def test_a_reports_own_total_shows_what_is_missing(read, excess):
    truth = account()
    total = {"Keyword": ["Total: Account"], "Cost": truth["Cost"].sum() + excess}
    market = read(truth, pd.DataFrame(total))
    assert_gives(market, truth)
    assert market.missing == pytest.approx(excess)


def test_a_lone_sum_under_the_cost_column_is_a_total(read):
    truth = account()
    market = read(truth, pd.DataFrame({"Cost": [truth["Cost"].sum()]}))
    assert market.left_out == {"total rows": pytest.approx(truth["Cost"].sum())}


def test_spend_with_no_date_is_missing(read):
    truth = account()
    market = read(truth, pd.DataFrame({"Keyword": ["k1"], "Clicks": 2, "Cost": 3.5}))
    assert (market.left_out, market.missing) == ({"rows without a date": 3.5}, 3.5)


@pytest.mark.parametrize(
    ("title", "words", "noted"),
    [
        ("Rows: 105", "says that it has", False),
        ("Rows: 130", "130 rows, but it has 105", True),
        ("Potential Incomplete Data: false", "Potential Incomplete", False),
        ("Potential Incomplete Data: true", "Potential Incomplete", True),
    ],
)
def test_what_a_report_says_of_itself(read, title, words, noted):
    assert (words in " ".join(read(account(), title=f"{title}\n\n").notes)) == noted


@pytest.mark.parametrize("blank", ["", " --"])
def test_spend_with_no_keyword_goes_by_its_campaign(read, blank):
    search = account().assign(Campaign="Search")
    pmax = account(1, levels=[110]).assign(Campaign="PMax", Keyword=blank)
    assert_gives(read(search, pmax), pd.concat([search, pmax.assign(Keyword="pmax")]))


@pytest.mark.parametrize("no_clicks", [0, "", "--"])
def test_spend_with_no_clicks_counts_and_has_no_price(read, no_clicks):
    video = pd.DataFrame({"Date": DAYS, "Keyword": "video", "Clicks": 0, "Cost": 40.25})
    market = read(account(), video.assign(Clicks=no_clicks))
    assert_gives(market, pd.concat([account(), video]))
    assert market.cpc["video"].isna().all()


@pytest.mark.parametrize("name", ["Total - Body Workout", "Total: Body Workout", "Total"])
def test_a_campaign_may_be_called_total(read, name):
    truth = account().replace("k0", name.lower())
    assert_gives(
        read(account().replace("k0", name).rename(columns={"Keyword": "Campaign"})), truth
    )


@pytest.mark.parametrize(
    "name", ["Conversions", "metrics.conversions", "7 Day Total Orders (#)"]
)
def test_conversions(read, name):
    rows = account().assign(**{name: lambda t: t["Clicks"] / 4, "Conv. value": 90})
    expected = rows.pivot(index="Date", columns="Keyword", values=name)
    np.testing.assert_allclose(read(rows, between(rows, 5, 9)).conversions, expected)


def test_a_value_is_no_count_of_conversions(read):
    assert read(account()).conversions is None
    assert read(account().assign(conversion=lambda t: 4 * t["Cost"])).conversions is None


@pytest.mark.parametrize("level", ["Campaign", "Ad group"])
def test_a_rename_between_overlapping_exports(read, level):
    truth = account().assign(**{f"{level} ID": 1001})
    before = between(truth, 0, 13).assign(**{level: "Brand"})
    after = between(truth, 7, 20).assign(**{level: "Brand 2024"})
    assert_gives(read(before, after), truth)


def test_campaigns_whose_ids_a_spreadsheet_rounded_add_up(read):
    parts = [
        account().assign(**{"Campaign": name, "Campaign ID": "1.2021E+17"})
        for name in ("Control", "Trial")
    ]
    assert_gives(read(*parts), pd.concat(parts))


def test_a_rename_in_a_report_by_campaign(read):
    truth = account().assign(**{"Campaign ID": lambda t: "100" + t["Keyword"].str[1]})
    truth = truth.rename(columns={"Keyword": "Campaign"})
    market = read(between(truth, 0, 13), between(truth, 7, 20).replace("k0", "spring"))
    assert market.cost.sum().sum() == pytest.approx(truth["Cost"].sum())


def test_a_campaign_renamed_between_overlapping_exports_is_refused():
    rng, days = np.random.default_rng(0), pd.date_range("2025-03-01", periods=40)
    clicks = rng.poisson(30, 40)
    figures = {"Clicks": clicks, "Cost": (clicks * rng.uniform(1, 2, 40)).round(2)}
    whole = pd.DataFrame({"Day": days, "Campaign": "Brand", "Keyword": "boots", **figures})
    renamed = whole.assign(Campaign="Brand 2025")
    with pytest.raises(ValueError, match="'Brand' recur under another name"):
        read_report(pd.concat([whole[:25], renamed[15:]]))
    market = read_report(pd.concat([whole[:25], renamed[25:]]))
    assert market.cost.sum().sum() == pytest.approx(whole["Cost"].sum())


@pytest.mark.parametrize(
    ("header", "keyword", "page"),
    [
        ("Dzień,Kampania,Słowo kluczowe,Kliknięcia,Koszt", "buty", "cp1250"),
        ("Day,Campaign,Keyword,Clicks,Cost", "łóżko", "cp1250"),
        ("Day,Campaign,Keyword,Clicks,Cost", "купить обувь", "cp1251"),
    ],
)
def test_another_code_page_is_read_once_it_is_named(tmp_path, header, keyword, page):
    file = tmp_path / "report.csv"
    file.write_bytes(f"{header}\n2025-03-01,a,{keyword},2,3\n".encode(page))
    assert list(read_report(file, encoding=page).cpc) == [keyword]


def test_some_keywords_exported_again_beside_a_hidden_segment_are_asked_about(read):
    truth = account(levels=[3] + [60] * 19)
    hidden = between(account(1, levels=[3]), 4, 20)
    again = between(truth, 10, 13)
    again = again[again["Keyword"].isin([f"k{i}" for i in range(1, 9)])]
    with pytest.raises(ValueError, match="which are copies and which are segments"):
        read(provisional(again, days=4), truth, hidden)


def test_staggered_exports_whose_shared_days_differ_much_are_asked_about(read):
    truth = account()
    older = between(truth, 0, 12).copy()
    older.loc[older["Date"] >= DAYS[9], FIGURES] //= 2
    with pytest.raises(ValueError, match="whether they are copies"):
        read(older, between(truth, 9, 20))


def test_a_segment_with_a_steady_share_for_some_days_adds_up(read):
    whole = account(levels=(900, 700, 500))
    extra = between(account(1, levels=(180, 140, 100)), 8, 11)
    rows = pd.concat([whole, extra]).sort_values(["Date", "Keyword"])
    assert_gives(read(rows), rows)


def test_two_accounts_that_share_one_thin_row_add_up(read):
    shared = pd.DataFrame({"Date": [DAYS[5]], "Keyword": "shop", "Clicks": 1, "Cost": 0.5})
    other = account(1).assign(Keyword=lambda t: "other " + t["Keyword"])
    exports = [pd.concat([rows, shared]) for rows in (account(), other)]
    assert_gives(read(*exports, headers=True), pd.concat(exports))


def test_a_total_of_a_few_days_may_be_a_little_above_its_rows(read):
    whole = between(account(levels=(600, 250, 120, 40)), 0, 2)
    exported = whole[whole["Keyword"] != "k3"]
    assert_gives(read(exported, daily_total(whole, "Total")), exported)


def test_a_total_stays_just_above_a_busy_export_that_lacks_a_keyword(read):
    whole = account(levels=(60_000, 25_000, 12_000, 5_000))
    exported = whole[whole["Keyword"] != "k3"]
    assert_gives(read(exported, daily_total(whole, "Yhteensä")), exported)


def test_a_total_of_many_keywords_leaves_out_spend_with_no_keyword(read):
    search = account(levels=[20] * 60).assign(Campaign="Search")
    pmax = account(1, levels=[700]).assign(Campaign="PMax", Keyword="")
    total = daily_total(search, "Yhteensä").assign(Campaign="Search")
    market = read(search, pmax, total)
    assert_gives(market, pd.concat([search, pmax.assign(Keyword="pmax")]))


def test_a_campaign_called_total_is_spend_if_the_accounts_total_holds_it(read):
    truth = account().replace("k2", "total: body workout")
    tables = truth, daily_total(truth, "Total: Account")
    market = read(*(table.rename(columns={"Keyword": "Campaign"}) for table in tables))
    assert_gives(market, truth)


def test_a_colon_hints_at_no_total_where_other_campaigns_have_one(read):
    truth = account(levels=(900, *[50] * 9))
    truth = truth.replace({"k0": "us: shoes", "k1": "uk: shoes", "k2": "de: shoes"})
    assert_gives(read(truth.rename(columns={"Keyword": "Campaign"})), truth)


def test_two_equal_halves_beside_an_idle_one_are_no_total(read):
    idle = account().assign(Clicks=0, Cost=0.0, Device="tv")
    rows = pd.concat(
        [account().assign(Device="phone"), account().assign(Device="pc"), idle]
    )
    assert_gives(read(rows), rows)


def test_subtotals_beside_a_grand_total_are_not_spend_in_a_filtered_export(read):
    whole = account(levels=(900, 500, 300, 200, 100))
    whole["Campaign"] = np.where(whole["Keyword"] < "k2", "spring", "summer")
    subtotals = whole.groupby(["Date", "Campaign"], as_index=False)[FIGURES].sum()
    shown = whole[whole["Cost"] > whole["Cost"].quantile(0.3)]
    tables = shown, subtotals, daily_total(whole, "")
    with pytest.raises(ValueError, match="totals=True"):
        read(*tables)
    assert_gives(read(*tables, totals=True), shown)


def test_restated_exports_with_their_own_headers_are_not_added_as_segments(read):
    """Each keyword is in two ad groups that the report does not show."""
    table = pd.concat([account(0, (60, 25)), account(1, (40, 10))]).sort_values("Date")
    older, newer = provisional(between(table, 0, 10)), between(table, 9, 20)
    market = read(older, newer, headers=True)
    assert_gives(market, table)
