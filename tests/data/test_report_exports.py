"""`read_report` on what advertisers export: other units, pivots, totals, money, languages."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from adoptlib.data import read_report

SAMPLES = Path(__file__).with_name("reports")
HEADER = "Date,Keyword,Clicks,Cost"
DAYS = pd.date_range("2024-03-13", periods=12).strftime("%Y-%m-%d")


@pytest.fixture
def read(tmp_path):
    def read(*lines, saved_as="utf-8", **options):
        path = tmp_path / "report.csv"
        path.write_bytes("\n".join([*lines, ""]).encode(saved_as))
        return read_report(path, **options)

    return read


def first_day(market):
    return market.cpc.iloc[0].to_dict()


def noted(market, words):
    return words in " ".join(market.notes)


def report(labels="abc"):
    """Return a long table of random clicks and costs."""
    rng = np.random.default_rng(0)
    rows = pd.MultiIndex.from_product([DAYS, list(labels)], names=["Date", "Keyword"])
    table = rows.to_frame(index=False).assign(Clicks=rng.integers(5, 90, len(rows)))
    return table.assign(Cost=(table["Clicks"] * rng.uniform(1, 2, len(rows))).round(2))


def summed(table, label):
    return table.groupby("Date", as_index=False).sum().assign(Keyword=label)


@pytest.mark.parametrize("name", ["Budget currency", "Valutakod", "account_currency_code"])
def test_currencies_are_never_added_together(read, name):
    lines = f"{HEADER},{name}", "2024-03-13,a,1,2,USD", "2024-03-13,a,1,40,MXN"
    with pytest.raises(ValueError, match="MXN, USD"):
        read(*lines)
    market = read(*lines, currency="USD")
    assert first_day(market) == {"a": 2} and noted(market, "other currencies")
    assert market.left_out == {"rows in other currencies": 40}


@pytest.mark.parametrize("cells", [("€", "$"), ("USD", "RMB"), ("USD", "EUR", "Mixed")])
def test_a_column_of_currencies_is_known_by_most_of_its_cells(read, cells):
    with pytest.raises(ValueError, match="mixes currencies"):
        read(f"{HEADER},Raha", *(f"2024-03-13,a,1,2,{cell}" for cell in cells))


def test_a_currency_column_may_start_blank(read):
    lines = [*["2024-03-13,a,0,0,"] * 120, "2024-03-13,a,1,2,USD", "2024-03-13,a,1,40,MXN"]
    with pytest.raises(ValueError, match="MXN, USD"):
        read(f"{HEADER},Currency", *lines)


def test_no_value_is_no_currency(read):
    market = read(f"{HEADER},Currency", "2024-03-13,a,1,2,USD", "2024-03-13,b,0,0,N/A")
    assert market.currency == "USD"
    market = read("Date,currency exchange,loan", "2024-03-13,N/A,1.5", "2024-03-14,2.5,1.5")
    assert market.cpc["currency exchange"].iloc[1] == 2.5


def test_a_cost_with_decimals_is_not_in_micros(read):
    assert first_day(read(HEADER, "2024-03-13,a,10,152500.50")) == {"a": 15250.05}


def test_a_pivot_keeps_its_currencies_apart(read):
    lines = "Day,Currency,a_Clicks,a_Cost", "2024-03-13,USD,1,2", "2024-03-13,MXN,1,40"
    with pytest.raises(ValueError, match="MXN, USD"):
        read(*lines)
    assert first_day(read(*lines, currency="MXN")) == {"a": 40}


def test_other_capitals_are_no_currency(read):
    market = read(f"{HEADER},Country,Device", "2024-03-13,a,1,2,USA,ALL")
    assert market.currency is None


@pytest.mark.parametrize("form", ["{0}_{1}", "{1}_{0}", "{0} - {1}", "{0} {1}", "{1}: {0}"])
@pytest.mark.parametrize("labels", [("roof cost", "red"), ("google", "bing"), ("a b",)])
def test_pivots(read, form, labels):
    names = [form.format(k, m) for k in labels for m in ("Clicks", "CTR", "Cost")]
    market = read(",".join(["Day", *names]), "2024-03-13" + ",4,9%,6" * len(labels))
    assert first_day(market) == dict.fromkeys(labels, 1.5) and noted(market, "CTR")


def test_a_pivot_of_cpcs_and_its_total(read):
    market = read("Day,a_Avg. CPC,b_Avg. CPC,Total_Avg. CPC", "2024-03-13,1.5,2,1.7")
    assert first_day(market) == {"a": 1.5, "b": 2}


@pytest.mark.parametrize(
    "form", ["{1}_{0}", "{0} {1}", "{1}.{0}", "Sum of {1} - {0}", "{0} Sum of {1}"]
)
def test_a_pivot_is_cut_in_one_way_throughout(read, form):
    labels = "sales", "brand - uk", "brand_us", "boat"
    names = [
        form.format(label, metric) for label in labels for metric in ("Clicks", "Cost")
    ]
    market = read(",".join(["Date", *names]), "2024-03-13,2,2,2,4,2,6,2,8")
    assert first_day(market) == dict(zip(labels, (1, 2, 3, 4), strict=True))


@pytest.mark.parametrize(
    "names", ["Search spend,TV spend", "a Clicks,a Impressions", "Clicks UK,Clicks France"]
)
def test_metrics_by_channel_are_not_prices(read, names):
    with pytest.raises(ValueError, match="metrics"):
        read(f"Date,{names}", "2024-03-13,20,30")


def test_what_was_spent_is_the_cost(read):
    market = read("Date,Total Spent,Avg. Cost Per Click", "2024-03-13,30,1.5")
    assert first_day(market) == {"account": 1.5}


def test_tables_of_metrics_are_not_prices(read):
    a = report("a").set_index("Date")
    views = 20 * a["Clicks"] + 7
    for columns in (
        {"Näyttökerrat": views, "Napsautukset": a["Clicks"], "Kulut": a["Cost"]},
        {"Napsautukset": a["Clicks"], "Kulut": (100 * a["Cost"]).round()},
        {"a_Cost": a["Cost"], "b_Cost": a["Cost"]},
        {"Sessions": a["Clicks"]},
        {"Ads cost": a["Cost"], "Revenue": a["Cost"]},
    ):
        with pytest.raises(ValueError, match="metrics.*cost="):
            read(pd.DataFrame(columns).to_csv())
    with pytest.raises(ValueError, match="metrics"):
        read("Sum of Cost,Column Labels", "Date,a,b", "2024-03-13,15.5,20.5")


def test_wide_tables_that_only_look_like_metrics():
    rng = np.random.default_rng(0)
    yen = (rng.lognormal(0, 0.2, (12, 4)) * [70, 1900, 45, 300]).round()
    for names in ("abcd", ["roof cost", "google ads cost", "campaign", "d"]):
        market = read_report(pd.DataFrame(yen, DAYS, list(names)))
        np.testing.assert_array_equal(market.cpc[list(names)], yen)


@pytest.mark.parametrize(
    ("ends", "options"),
    [
        ("Start Date,End Date", {}),
        ("Start Date,End Date", {"date": "End Date"}),
        ("date_start,date_stop", {}),
        ("Von,Bis", {"date": "Von"}),
        ("Berichtsstart,Berichtsende", {"date": "Berichtsstart"}),
        ("Alkupäivä,Loppupäivä", {"date": "Alkupäivä"}),
    ],
)
def test_rows_that_span_days(read, ends, options):
    lines = f"{ends},Keyword,Clicks,Cost", "2024-03-13,2024-03-13,a,1,2"
    assert first_day(read(*lines, **options)) == {"a": 2}
    with pytest.raises(ValueError, match="span.*row 3"):
        read(*lines, "2024-03-14,2024-03-16,a,1,2", **options)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("_DATA_DATE,_LATEST_DATE,Keyword,Clicks,Cost", "{0},2024-06-01,a,2,3"),
        ("stat_date,Keyword,Clicks,Cost,load_date", "{0},a,2,3,{1}"),
        ("stat_date,Keyword,Clicks,Cost,end_date", "{0},a,2,3,{1}"),
        ("Päivä,Start date,End date,Keyword,Clicks,Cost", "{0},{1},2025-01-01,a,2,3"),
    ],
)
def test_other_dates_do_not_make_a_named_day_a_span(read, header, row):
    lines = (row.format(DAYS[i], DAYS[i + 5]) for i in range(4))
    market = read(header, *lines, date=header.split(",")[0])
    assert market.cpc["a"].tolist() == [1.5] * 4


def test_a_summary_with_one_end_is_a_span(read):
    lines = [f"{day},2024-03-31,a,2,3" for day in DAYS]
    with pytest.raises(ValueError, match="span"):
        read("Start Date,End Date,Keyword,Clicks,Cost", *lines, date="Start Date")


def test_what_is_and_is_not_a_span(read):
    header = "Start time,End time,Keyword,Clicks,Cost"
    midnights = "2024-03-13,2024-03-14,a,1,2", "2024-03-14,2024-03-15,a,1,2"
    assert len(read(header, *midnights).cpc) == 2
    assert len(read(f"Date,{header}", "2024-03-13,2023-01-01,2025-01-01,a,1,2").cpc) == 1
    with pytest.raises(ValueError, match="no date column"):
        read("Start date,Campaign,Clicks,Cost", "2024-03-13,a,1,2")
    with pytest.raises(ValueError, match="not a day"):
        read(HEADER, '"Mar 1 - Mar 7, 2024",a,1,2', date_order="dmy")


@pytest.mark.parametrize("cpc", ["1500000.5", "1378333", "153001", "20000", "53333.3"])
def test_unmarked_micros_are_asked_about(read, cpc):
    lines = "date,keyword,average_cpc", f"2024-03-13,a,{cpc}"
    with pytest.raises(ValueError, match="micros="):
        read(*lines)
    assert first_day(read(*lines, micros=True)) == {"a": float(cpc) / 1e6}


@pytest.mark.parametrize(
    ("cell", "options"), [("25300 VND", {}), ("25300", {"currency": "VND"})]
)
def test_dong_are_not_micros(read, cell, options):
    market = read("Date,Keyword,AvgCpc", f"2024-03-13,a,{cell}", **options)
    assert first_day(market) == {"a": 25300}


@pytest.mark.parametrize(
    ("name", "cell", "damaged"),
    [
        ("yandex_api.tsv", "1441230000", "1441.23"),
        ("google_ja.csv", "5,538", "5,58"),
        ("google_api.csv", "81070000", "81.07"),
        ("ga4_api.csv", "22.56", "22560000"),
    ],
)
def test_one_odd_cell_is_refused_by_name(read, name, cell, damaged):
    text = (SAMPLES / name).read_text(encoding="utf-8")
    with pytest.raises(ValueError, match=f"'{damaged}' .row"):
        read(text.replace(cell, damaged))


def test_one_odd_date_does_not_turn_the_others(read):
    days = ["03/05/2024", "03/06/2024", "03/07/2024", "03/08/2024", "13/03/2024"]
    with pytest.raises(ValueError, match="'13/03/2024' .row 6"):
        read(HEADER, *(f"{day},a,1,2" for day in days))


@pytest.mark.parametrize("label", ["Yhteensä", "Σύνολο: λογαριασμός", "all"])
def test_a_total_is_known_by_its_sum(label):
    table = report()
    whole = {"Date": [""], "Keyword": label, **table[["Clicks", "Cost"]].sum()}
    for totals in (
        [summed(table, label)],
        [summed(table, label), summed(table, "again"), pd.DataFrame(whole)],
        [summed(table[table["Keyword"] != "c"], "part"), summed(table, label)],
        [pd.DataFrame(whole)],
    ):
        market = read_report(pd.concat([table, *totals]))
        assert list(market.cpc) == list("abc") and noted(market, label)
        assert market.clicks.sum().sum() == table["Clicks"].sum()


def test_a_report_of_empty_totals_is_refused_in_words(read):
    with pytest.raises(ValueError, match="paid click"):
        read(HEADER, "2024-03-13,Total,0,0")


def test_analytics_not_set_is_noted(read):
    market = read(HEADER, "2024-03-13,(not set),1,2", "2024-03-13,a,1,3")
    assert noted(market, "Kept '(not set)'")


def test_series_that_only_match_by_chance_stay(read):
    twins = pd.concat([report("a"), report("b")])
    assert list(read_report(twins).cpc) == ["a", "b"]
    thin = read(HEADER, "2024-03-13,a,1,1", "2024-03-13,b,1,1", "2024-03-13,c,2,2")
    assert list(thin.cpc) == list("abc")


@pytest.mark.parametrize(
    ("labels", "unit", "series"),
    [
        ("Search term,Keyword", "keyword", ["x", "y"]),
        ("Campaign,Search term", "search term", ["x", "y"]),
        ("Campaign,Ad group", "ad group", ["x", "y"]),
        ("Device,campaignName", "campaign", ["x", "y"]),
        ("Kampanj,Status", "series", ["[uk] a [new]", "b"]),
        ("Account name,Category", "account", ["[uk] a [new]", "b"]),
    ],
)
def test_what_stands_in_for_a_keyword(read, labels, unit, series):
    rows = "2024-03-13,[UK] a [new],x,1,2", "2024-03-13,b,y,1,3"
    market = read(f"Date,{labels},Clicks,Cost", *rows)
    assert (market.unit, list(market.cpc)) == (unit, series)
    assert noted(market, f"Each {unit}") == (unit != "keyword")


def test_an_account_is_one_series(read):
    rows = "2024-03-13,Wed,1,2.5%,1,2", "2024-03-13,Wed,2,3.5%,3,4", "Total,,,,4,6"
    market = read("Date,Weekday,Hour,Share,Clicks,Cost", *rows)
    assert (market.unit, first_day(market)) == ("account", {"account": 1.5})
    assert repr(market).startswith("Market('report.csv', 1 account,")


def test_a_named_column_sets_the_unit(read):
    market = read(f"{HEADER},Campaign", "2024-03-13,a,1,2,c", keyword="Campaign")
    assert (market.unit, list(market.cpc)) == ("campaign", ["c"])


@pytest.mark.parametrize(
    ("name", "clicks", "cost", "scale", "unit"),
    [
        ("google_ads", "metrics_clicks", "metrics_cost_micros", 1e6, "campaign_id"),
        ("bing", "Clicks", "Spend", 1, "CampaignId"),
        ("meta_ads", "clicks", "spend", 1, "campaign_id"),
    ],
)
def test_real_campaigns_agree_with_pandas(name, clicks, cost, scale, unit):
    folder = Path(os.environ.get("ADOPTLIB_DATA", "")) / "aignition-campaigns"
    if not (path := folder / f"{name}_campaign_stats.csv").is_file():
        pytest.skip("needs aignition-campaigns in ADOPTLIB_DATA")
    table, market = pd.read_csv(path), read_report(path)
    both = table[(table[clicks] > 0) & (table[cost] > 0)]
    assert (market.unit, market.cpc.shape[1]) == ("campaign", table[unit].nunique())
    assert market.clicks[market.cpc.notna()].sum().sum() == both[clicks].sum()
    spent = (market.cpc * market.clicks).sum().sum()
    assert spent == pytest.approx(both[cost].sum() / scale)
    assert market.cost.sum().sum() == pytest.approx(table[cost].sum() / scale, rel=1e-12)
    assert (market.left_out, market.missing) == ({}, 0)


def test_real_accounts_agree_with_pandas():
    path = Path(os.environ.get("ADOPTLIB_DATA", "")) / "oldenburg-cpc/demo_data.csv"
    if not path.is_file():
        pytest.skip("needs oldenburg-cpc in ADOPTLIB_DATA")
    cpc = pd.read_csv(path).pivot(index="date", columns="adwordscustomerid", values="cpc")
    market = read_report(path)
    assert market.unit == "account"
    np.testing.assert_allclose(market.cpc, cpc.where(cpc > 0))


def test_labels_sorted_far_apart_are_still_series(read):
    days = pd.date_range("2024-01-01", periods=120).date
    rows = [f"{day},{shop},1,2" for shop in ("id_1", "id_2") for day in days]
    assert list(read("Date,Shop,Clicks,Cost", *rows).cpc) == ["id_1", "id_2"]


@pytest.mark.parametrize(
    ("cell", "cpc", "currency"),
    [
        ("Rs.201.68", 201.68, "Rs"),
        ("Rs. 1,20,100.50", 120100.5, "Rs"),
        ("RM110.50", 110.5, "MYR"),
        ("Rp1.250.000", 1250000, "IDR"),
        ("Rp 250.000", 250000, "IDR"),
        ("1.250.000 ₫", 1250000, "VND"),
        ("12,50 TL", 12.5, "TRY"),
        ("฿12.50", 12.5, "THB"),
        ("S/ 12.50", 12.5, "PEN"),
        ("12,50 kr.", 12.5, "kr"),
        ("1,200원", 1200, "KRW"),
        ("12.50 Swiss Franc", 12.5, "CHF"),
        ("12.50 د.إ.\u200f", 12.5, "AED"),
        ("$.50", 0.5, "$"),
    ],
)
def test_money(read, cell, cpc, currency):
    market = read(HEADER, f'2024-03-13,a,1,"{cell}"')
    assert (first_day(market), market.currency) == ({"a": cpc}, currency)


@pytest.mark.parametrize("cell", ["1.2K", "3M", "1,2 mil", "1.2万", "12%", "-Rs.5", "($5)"])
def test_what_is_not_money(read, cell):
    with pytest.raises(ValueError, match="row 2"):
        read(HEADER, f'2024-03-13,a,1,"{cell}"')


@pytest.mark.parametrize(
    ("header", "day", "keyword", "page"),
    [
        ("Giorno;Parola chiave;Clic;Costo", "13 ott 2024", "tè verde", "cp1252"),
        ("Dag;Zoekwoord;Klikken;Kosten", "zo 13 okt. 2024", "ideeën", "cp1252"),
        ("GÜN;ANAHTAR KELİME;TIKLAMALAR;MALİYET", "13 Eki 2024 Paz", "halı", "cp1254"),
        ("日期;关键词;点击;消费(元)", "2024年10月13日", "跑步鞋", "gbk"),
        ("일별;키워드;클릭수;총비용(VAT포함,원)", "2024.10.13.", "꽃배달", "cp949"),
        ("Date;Keyword;Clicks;Cost", "2024-10-13", "원목 도마", "cp949"),
        ("Date;Keyword;Clicks;Cost", "2024-10-13", "搬家公司", "gbk"),
    ],
)
def test_languages_and_code_pages(read, header, day, keyword, page):
    for encoding in ("utf-8", page):
        market = read(header, f"{day};{keyword};2;3", saved_as=encoding)
        assert market.cpc.to_dict() == {keyword: {pd.Timestamp("2024-10-13"): 1.5}}


def test_garbled_headers_name_the_encoding(read):
    lines = "Ημέρα,Λέξη,Clicks,Cost", "2024-03-13,καφές,2,3"
    with pytest.raises(ValueError, match="encoding="):
        read(*lines, saved_as="cp1253")
    options = {"encoding": "cp1253", "date": "Ημέρα", "keyword": "Λέξη"}
    assert first_day(read(*lines, saved_as="cp1253", **options)) == {"καφές": 1.5}


@pytest.mark.parametrize(
    ("header", "day", "keyword", "page"),
    [
        ("Dzień;Słowo kluczowe;Kliknięcia;Koszt", "13 paź 2024", "łóżko", "cp1250"),
        ("Дата;Ключевая фраза;Клики;Расход", "13.10.2024", "чехол", "cp1251"),
        ("日期;關鍵字;點擊;費用", "2024/10/13", "機票", "cp950"),
    ],
)
def test_other_code_pages_are_asked_for(read, header, day, keyword, page):
    lines = header, f"{day};{keyword};2;3"
    with pytest.raises(ValueError, match="encoding="):
        read(*lines, saved_as=page)
    for market in (read(*lines), read(*lines, saved_as=page, encoding=page)):
        assert market.cpc.to_dict() == {keyword: {pd.Timestamp("2024-10-13"): 1.5}}


@pytest.mark.parametrize(
    ("header", "cost"),
    [
        ("segments_date,keywordText,metrics_clicks,metrics_cost_micros", 3e6),
        ("segments.date,adGroupCriterion.keyword.text,metrics.clicks,costMicros", 3e6),
        ("ga:date,ga:keyword,ga:adClicks,ga:adCost", 3),
        ("REPORT_DATE,KEYWORD,TOTAL_CLICKS,spendUSD", 3),
        ("Date,Keyword,Sum of Clicks,Sum of Cost", 3),
    ],
)
def test_api_headers(read, header, cost):
    assert first_day(read(header, f"2024-03-13,a,2,{cost}")) == {"a": 1.5}


@pytest.mark.parametrize("name", ["organicClicks", "invalid_clicks", "Ad clicks rate"])
def test_other_clicks_are_not_taken(read, name):
    with pytest.raises(ValueError, match="no prices"):
        read(f"Date,Keyword,{name},Cost", "2024-03-13,a,2,3")


def test_a_spare_cell_labels_an_accounts_total(read):
    market = read("Date,Ads clicks,Ads cost", ",2,3,Yhteensä", "20240313,2,3")
    assert first_day(market) == {"account": 1.5} and market.left_out == {"total rows": 3}


def test_a_text_file_has_no_sheets(read):
    with pytest.raises(ValueError, match="sheet='May'"):
        read(HEADER, "2024-03-13,a,1,2", sheet="May")


def test_a_cpc_without_clicks_has_no_weight(read):
    market = read("Date,Keyword,Clicks,CPC", "2024-03-13,a,1,2", "2024-03-13,a,-,9")
    assert first_day(market) == {"a": 2} and market.cost["a"].sum() == 2


@pytest.mark.parametrize(
    ("unit", "label", "is_total"),
    [
        ("Keyword", "Total: Performance Max", True),
        ("Keyword", "Total - Search", True),
        ("Keyword", "Total (gym kit)", False),
        ("Campaign", "Total - all campaigns", True),
        ("Campaign", "Total (Search)", True),
        ("Campaign", "Total - Search", False),
        ("Campaign", "Total - All Terrain", False),
    ],
)
def test_a_total_of_a_small_part_is_known_only_by_its_label(read, unit, label, is_total):
    market = read(
        f"Date,{unit},Clicks,Cost", "2024-03-13,a,50,70", f"2024-03-13,{label},2,3"
    )
    assert market.left_out == ({"total rows": 3} if is_total else {})


def test_a_totals_label_may_stand_in_another_column(read):
    rows = "2024-03-13,a,Enabled,50,70", "2024-03-13,,Total: Display,2,3"
    assert read("Date,Keyword,Status,Clicks,Cost", *rows).left_out == {"total rows": 3}


def test_a_keywords_own_total_may_be_labelled_in_place_of_its_date(read):
    market = read(HEADER, "2024-03-13,a,1,2", "2024-03-14,a,1,2", "Total,a,3,7")
    assert (market.left_out, market.missing) == ({"total rows": 7}, 3)


def test_a_wide_table_with_a_repeated_date_is_refused(read):
    with pytest.raises(ValueError, match="row 2.*is repeated"):
        read("Date,a,b", "2024-03-13,1.5,2.5", "2024-03-13,1.6,2.4")


def test_many_whole_prices_may_move_together():
    mood = np.random.default_rng(0).lognormal(0, 0.2, (12, 1))
    yen = pd.DataFrame((mood * np.geomspace(40, 1900, 9)).round(), DAYS, list("abcdefghi"))
    np.testing.assert_array_equal(read_report(yen).cpc, yen)


def test_a_total_that_spans_the_days_of_its_rows_is_left_out(read):
    rows = [f"{day},{day},a,1,2" for day in DAYS]
    header = "Reporting starts,Reporting ends,Campaign,Clicks,Cost"
    market = read(header, f"{DAYS[0]},{DAYS[-1]},,12,24", *rows)
    assert market.left_out == {"total rows": 24}
    with pytest.raises(ValueError, match="span.*row 2"):
        read(header, f"{DAYS[0]},{DAYS[-1]},b,12,24", *rows)
