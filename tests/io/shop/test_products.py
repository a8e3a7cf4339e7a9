"""Changeovers with wildcards, rates, products, and columns that look as if they matter."""

from io import BytesIO, StringIO

import openpyxl
import pytest

import onemachine as om

JOBS = "job,family,p\nA,white,1\nB,grey,1\nC,black,1\n\n[Changeovers]\n"
ORDERS = "Order,Product,Qty,Due (h)\n1,cap,900,4\n2,lid,100,6\n3,cap,150,8\n"
PRODUCTS = (
    "Product,Name,Rate (pcs/h),Family,Setup (h)\ncap,Cap 28,300,small,1\nlid,Lid 60,50,large,2\n"
)


def setups(jobs, order=(0, 1, 2)):
    return om.Schedule.from_order(jobs, order).setup.tolist()


def test_wildcards_from_the_most_exact(read):
    jobs = read(JOBS + "from,to,time\nwhite,grey,10\nblack,any,30\nDefault,,60")
    assert setups(jobs) == [0, 10, 60] and setups(jobs, [2, 1, 0]) == [60, 30, 0]
    assert setups(read(JOBS + ",white,grey,other\nwhite,0,5,7\nother,8,9,11")) == [0, 5, 11]
    with pytest.raises(om.InputError, match=r'wildcard.*from "black" to "white"'):
        read(JOBS + "from,to,time\n*,white,1\nblack,*,2\n*,*,3")


def test_the_idle_machine(read):
    assert setups(
        read(JOBS + ",white,grey,black\nidle,1,2,3\nwhite,0,4,5\ngrey,6,0,7\nblack,8,9,0")
    ) == [1, 4, 7]
    assert setups(
        read("job,p\nA,1\nB,1\n\n[Changeovers]\n0,5,6\n0,0,7\n0,8,0", "a job that runs first"),
        [0, 1],
    ) == [5, 7]


def test_a_family_in_another_case(read):
    jobs = read(
        JOBS.replace("grey", "GREY") + "from,to,time\nwhite,grey,10\n*,*,60", loaded="White"
    )
    assert (jobs.family[1], setups(jobs)) == ("grey", [0, 10, 60])
    with pytest.raises(om.InputError, match="spelt two ways"):
        read(JOBS.replace("grey", "GREY") + "from,to,time\nwhite,grey,10\nwhite,Grey,5\n*,*,60")


@pytest.mark.parametrize(
    "header", ["Rate (pcs/h)", "units_per_hour", "UPH", "Leistung (Stk/h)", "Speed (m/h)"]
)
def test_quantity_over_a_rate(read, header):
    assert read(f"job,qty,{header},due (h)\nA,900,300,4\nB,50,200,4").processing.tolist() == [
        3,
        0.25,
    ]


def test_rates_that_need_a_word(read):
    assert read("job,qty,pcs/min,due (s)\nA,10,7,400").processing.tolist() == [86]
    assert read(
        "job,qty,x,due\nA,10,4,9", columns={"rate": "x"}, unit="hours"
    ).processing.tolist() == [2.5]
    read("job,qty,rate,due (h)\nA,10,4,9", "?--unit")
    for table, words in (
        ("job,pcs/h,due\nA,4,9", "--column quantity"),
        ("job,qty,pcs/h,due\nA,1,0,9", "row 2.*no rate"),
    ):
        with pytest.raises(om.InputError, match=words):
            read(table)


def test_plain_durations_beside_a_rate(read):
    table = "job,qty,pcs/h,due (h),family,predecessors\nA,1,1,9,a,\nB,1,1,9,b,A+30\n"
    table += "\n[Changeovers]\nfrom,to,time\n*,*,20"
    jobs = read(table, unit="minutes")
    assert jobs.processing.tolist() == [60, 60] and jobs.lags.tolist() == [30]
    assert setups(jobs, [0, 1])[1] == 20
    read("job,qty,pcs/h,due (h),setup\nA,1,1,9,20", "?may not be in hours")
    read("job,qty,pcs/h,due (h),setup\nA,1,1,9,20 min")
    table = "job,p (h),due (h)\nA,1,9\nB,1,9\n\n[Changeovers]\n0,20\n20,0"
    read(table, "?--unit minutes")
    assert om.solve(read(table, unit="minutes"), "makespan").value == 60 + 20 + 60


def test_a_bad_cell_of_a_product_names_its_table(read):
    with pytest.raises(om.InputError, match=r'row 3, column "Rate \(pcs/h\)" of its product in'):
        read(ORDERS, products=StringIO(PRODUCTS.replace("50", "slow")))


def test_products_from_a_file_a_part_and_a_sheet(read):
    book, data = openpyxl.Workbook(), BytesIO()
    for sheet, text in ((book.active, ORDERS), (book.create_sheet("Products"), PRODUCTS)):
        for line in text.splitlines():
            sheet.append([int(x) if x.isdigit() else x for x in line.split(",")])
    book.save(data)
    fields = {"processing": [3, 2, 0.5], "due": [4, 6, 8], "setup": [1, 2, 1]}
    expected = om.Instance(**fields, family=["small", "large", "small"])
    assert read(ORDERS, products=StringIO(PRODUCTS)) == expected
    assert read(f"{ORDERS}\n[Products]\n{PRODUCTS}") == read(data.getvalue()) == expected


def test_a_product_that_is_missing_or_repeated(read):
    with pytest.raises(om.InputError, match=r'row 5, column "Product": .* no product "tub"'):
        read(ORDERS + "4,tub,1,9", products=StringIO(PRODUCTS))
    assert len(read(ORDERS + "4,tub,1,9", products=StringIO(PRODUCTS), where="Product!=tub")) == 3
    with pytest.raises(om.InputError, match='"cap" is in rows 2 and 4'):
        read(ORDERS, products=StringIO(PRODUCTS + "cap,Cap,1,small,1"))
    with pytest.raises(om.InputError, match="shares no column"):
        read(ORDERS, products=StringIO("SKU,Rate (pcs/h)\ncap,3"))


def test_a_predecessor_of_0(read):
    assert read("job,p,due,after\n1,1,1,0\n2,1,1,1").precedences == ((0, 1),)
    assert read("job,p,due,after\n0,1,1,\n2,1,1,0").precedences == ((0, 1),)


@pytest.mark.parametrize(
    ("header", "cells", "flag"),
    [
        ("Stock available", "5,9", "?--column release="),
        ("Setup started", "3,", "?--column fixed_start="),
        ("Tool no", "T1,T1", "?--column family="),
        ("Cleaning time", "5,9", "?--column setup="),
        ("is_open", "yes,no", '?--where "is_open=yes"'),
        ("Capacity", "2,2", "?--shifts"),
    ],
)
def test_an_ignored_column_that_looks_as_if_it_matters(read, header, cells, flag):
    a, b = cells.split(",")
    table = f"job,p,due,setup,{header}\nA,1,5,1,{a}\nB,1,5,1,{b}"
    assert read(table, flag) == read("job,p,due,setup\nA,1,5,1\nB,1,5,1")


def test_strict_takes_a_clear_file_and_a_frame(read):
    assert len(read("job,p,due\nA,1,5", strict=True)) == 1
    with pytest.raises(om.InputError, match="rounded"):
        read({"p": [1 / 3], "due": [1]}, strict=True)


def test_python_warns_where_indices_could_be_labels():
    with pytest.warns(UserWarning, match="jobs in order, not the families"):
        om.Instance(processing=[1, 1], family=["b", "a"], changeovers=[[0, 1], [2, 0]])
    with pytest.warns(UserWarning, match=r"taken as indices from 0, and so puts '2' before '3'"):
        jobs = om.Instance(processing=[1] * 3, names=[1, 2, 3], precedences=[(1, 2)])
    with om.problem.errors.strictly(True):
        assert (
            om.Instance(processing=[1] * 3, names=jobs.names, precedences=jobs.precedences) == jobs
        )
        assert om.Instance(processing=[1] * 3, names=[1, 2, 3], precedences=[("2", "3")]) == jobs


def test_orders_and_products_may_each_have_their_own_id(read):
    text = "ID,Product,due\n1,Y,5\n2,X,5\n\n[Products]\nID,Product,duration\n1,X,3\n2,Y,4\n"
    assert read(text).processing.tolist() == [4, 3]


@pytest.mark.parametrize("header", ["Qty (ft),Rate (kg/h)", "Qty (1000 pcs),Rate (pcs/h)"])
def test_a_quantity_and_a_rate_count_in_one_unit(read, header):
    with pytest.raises(om.InputError, match="different units"):
        read(f"job,{header},due\nA,2,500,5\n")
