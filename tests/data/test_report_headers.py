"""Which columns `read_report` takes, and in what unit, from the words of their headers."""

import pandas as pd
import pytest

from adoptlib.data import read_report

DAYS = pd.date_range("2024-03-13", periods=8).strftime("%Y-%m-%d")


@pytest.fixture
def read(tmp_path):
    """Return a reader of a header and rows, which repeat daily with the day for each "@"."""

    def read(header, *rows, **options):
        lines = [header, *(row.replace("@", day) for day in DAYS for row in rows), ""]
        path = tmp_path / "report.csv"
        path.write_bytes("\n".join(lines).encode())
        return read_report(path, **options)

    return read


def first_day(market):
    return pytest.approx(market.cpc.iloc[0].to_dict())


@pytest.mark.parametrize("parent", ["Campaign", "campaign_id", "Account name"])
def test_ad_groups_of_one_name_stay_apart(read, parent):
    market = read(
        f"Date,{parent},Ad group,Clicks,Cost", "@,1x,g,2,4", "@,2x,g,2,8", "@,2x,h,2,9"
    )
    assert first_day(market) == {"g (1x)": 2, "g (2x)": 4, "h": 4.5}


@pytest.mark.parametrize(
    "name",
    ["keyword_name", "KEYWORDNAME", "targetingText", "TARGETINGTEXT", "Keyword.Value"],
)
def test_the_keyword_wins_however_it_is_spelled(read, name):
    market = read(
        f"date,ad_group_name,query,{name},clicks,cost", "@,g,q,a,2,4", "@,g,q,b,2,8"
    )
    assert (market.unit, first_day(market)) == ("keyword", {"a": 2, "b": 4})


@pytest.mark.parametrize(
    "names",
    [
        "Clicks (all),Link clicks,Amount spent (USD)",
        "Clicks (all),Outbound clicks,Amount spent (USD)",
        "clicks,inline_link_clicks,spend",
        "Clicks (all),Clicks (destination),Cost",
        "Clics (tous),Clics sur un lien,Montant dépensé (EUR)",
        "Cliques (todos),Cliques no link,Valor usado (BRL)",
        "Klicks (alle),Link-Klicks,Ausgegebener Betrag (EUR)",
    ],
)
def test_link_clicks_win_over_all_clicks(read, names):
    assert first_day(read(f"Day,Campaign name,{names}", "@,a,7,3,8.82")) == {"a": 2.94}


@pytest.mark.parametrize(
    "header",
    [
        "Start Date (in UTC),Campaign Name,Clicks,Total Spent",
        "stat_time_day,campaign_name,click,spend",
        "day,campaign_id,clicks,costInLocalCurrency",
        "Start Time,Campaign Name,Swipe Ups,Amount Spent",
        "Day,Adset,Clicks,AdvertiserCost",
        "Date,Line Item,Clicks,Media Cost (Advertiser Currency)",
        "Jour,Nom de l’ensemble de publicités,Clics sur un lien,Montant dépensé (EUR)",
        "日期,关键词,点击,成本",
    ],
)
def test_other_platforms(read, header):
    assert first_day(read(header, "@,a,10,15.3")) == {"a": 1.53}


def test_a_guessed_cost_counts_only_if_the_cpcs_bear_it_out(read):
    header = "Date,Campaign,Clicks,Avg. CPC,Net media cost"
    market = read(header, "@,a,10,1.5,15", "@,video,0,0,20")
    assert market.cost.iloc[0].to_dict() == {"a": 15, "video": 20}
    assert first_day(read(header, "@,a,10,1.5,99")) == {"a": 1.5}


@pytest.mark.parametrize(("has", "lacks"), [("Clicks", "cost"), ("Cost", "clicks")])
def test_a_refusal_names_the_column_that_is_lacking(read, has, lacks):
    with pytest.raises(ValueError, match=f"There is no {lacks} column"):
        read(f"Date,Keyword,{has},Impr.", "@,a,10,15")


@pytest.mark.parametrize("cpc", [0.0015, 0.06, 12])
@pytest.mark.parametrize("name", ["spend_micro", "SPEND_IN_MICRO_DOLLAR", "costMicros"])
def test_a_header_that_says_micro_is_believed(read, name, cpc):
    market = read(f"date,campaign,clicks,{name}", f"@,a,100,{cpc * 1e8:.0f}")
    assert first_day(market) == {"a": cpc}


@pytest.mark.parametrize("cost", ["6000000", "6012345", "300000", "$600000000"])
def test_clicks_in_unmarked_micros_are_asked_about(read, cost):
    lines = "date,campaign,clicks,cost", f"@,a,100,{cost}"
    with pytest.raises(ValueError, match="micros="):
        read(*lines)
    assert first_day(read(*lines, micros=True)) == {"a": int(cost.strip("$")) / 1e8}


def test_a_plain_cpc_shows_that_the_cost_is_in_micros(read):
    market = read("date,campaign,clicks,cost,cpc", "@,a,100,6000000,0.06")
    assert first_day(market) == {"a": 0.06}


@pytest.mark.parametrize("name", ["CampaignName", "CampaignId", "AdGroupName"])
def test_yandex_without_keywords(read, name):
    assert first_day(read(f"Date,{name},Clicks,Cost", "@,7,10,153000000")) == {"7": 15.3}
    assert first_day(read(f"Date,{name},Clicks,Cost", "@,7,10,153")) == {"7": 15.3}


@pytest.mark.parametrize("name", ["currency", "Raha"])
def test_currency_codes_in_lower_case(read, name):
    lines = f"Date,Keyword,Clicks,Cost,{name}", "@,a,10,15,usd", "@,a,10,30,eur"
    with pytest.raises(ValueError, match="EUR, USD"):
        read(*lines)
    assert first_day(read(*lines, currency="EUR")) == {"a": 3}


def test_labels_that_are_also_currency_codes(read):
    header = "Date,Keyword,Clicks,Cost"
    market = read(f"{header},Airport", "@,a,10,15,MAD", "@,a,10,25,PEN")
    assert (market.currency, first_day(market)) == (None, {"a": 2})
    assert read(f"{header},Currency", "@,a,10,15,MAD").currency == "MAD"
    market = read(f"{header},Pair", "@,a,10,15,USD", "@,a,10,25,EUR", currency="any")
    assert first_day(market) == {"a": 2}


def test_weeks_under_unknown_headers_are_refused():
    starts = pd.date_range("2024-03-04", periods=2, freq="7D")
    ends = starts + pd.Timedelta(days=6)
    table = pd.DataFrame(
        {"Alku": starts, "Loppu": ends, "Keyword": "a", "Clicks": 2, "Cost": 3}
    )
    with pytest.raises(ValueError, match="span"):
        read_report(table, date="Alku")


def test_a_warehouse_may_run_the_words_of_micros_together(read):
    assert first_day(read("DAY,KEYWORD,CLICKS,COSTMICROS", "@,a,2,3000000")) == {"a": 1.5}


def test_yandex_micros_of_cheap_clicks_are_known_by_their_whole_cents(read):
    assert first_day(read("Date,Criterion,Clicks,Cost", "@,a,2,100000")) == {"a": 0.05}


def test_yandex_money_with_decimals_is_not_taken_for_micros(read):
    with pytest.raises(ValueError, match="micros="):
        read("Date,Criterion,Clicks,Cost", "@,a,2,300000.50")


def test_a_named_header_is_first_matched_as_it_is_spelled(read):
    market = read("Date,Keyword,Clicks,cost,Cost", "@,a,2,8,3", cost="Cost")
    assert first_day(market) == {"a": 1.5}


def test_a_named_column_that_a_wide_table_lacks_is_not_passed_over(read):
    with pytest.raises(ValueError, match="keyword='Term' names no column"):
        read("Date,boots,shoes", "@,1.5,2.5", keyword="Term")


def test_a_named_cpc_is_one_series_whatever_stands_beside_it(read):
    assert first_day(read("Date,Price,Score", "@,1.5,7", cpc="Price")) == {"account": 1.5}


@pytest.mark.parametrize("unit", ["Keyword", "Search term"])
def test_figures_by_device_beside_a_keyword_are_no_pivot(read, unit):
    by_device = "Phone_Clicks,Phone_Cost,Tablet_Clicks,Tablet_Cost"
    market = read(f"Date,{unit},Clicks,Cost,{by_device}", "@,a,2,3,1,1,1,2")
    assert first_day(market) == {"a": 1.5}


def test_a_title_that_says_date_does_not_head_a_wide_table(read):
    market = read("Date,March 2024\nDate,boots,shoes", "@,1.5,2.5")
    assert first_day(market) == {"boots": 1.5, "shoes": 2.5}
