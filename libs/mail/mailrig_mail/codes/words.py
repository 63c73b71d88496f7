"""The words that tell what a number is, as stems in lower case. "_" marks the edge of a word."""

from collections.abc import Iterator
from itertools import chain


class Stems:
    """Each method takes `words` with a space for each punctuation mark."""

    def __init__(self, listed: str) -> None:
        self.listed = listed
        self._all = tuple(stem.replace("_", " ") for stem in listed.split())
        self._ascii = [stem for stem in self._all if stem.isascii()]
        self._by_letter: dict[str, list[str]] = {}
        for stem in self._all:
            if not stem.isascii():
                self._by_letter.setdefault(max(stem), []).append(stem)

    def spans(self, words: str) -> list[tuple[int, int]]:
        """Where each stem last stands."""
        return [
            ((at := words.rfind(stem)) + stem.startswith(" "), at + len(stem.rstrip()))
            for stem in self._found(words)
        ]

    def occur_in(self, words: str) -> bool:
        return any(self._found(words))

    def start(self, words: str) -> bool:
        return words.startswith(self._all)

    def _found(self, words: str) -> Iterator[str]:
        # Hundreds of substring searches are ten times faster than one pattern of alternatives,
        # and much faster in ASCII than in a wider string.
        if words.isascii():
            return filter(words.__contains__, self._ascii)
        narrow = words.encode("ascii", "replace").decode()
        others = (
            stem for letter in filter(words.__contains__, self._by_letter) for stem in self._by_letter[letter]
        )
        return chain(filter(narrow.__contains__, self._ascii), filter(words.__contains__, others))


CODE = Stems("""
    code_ codes_ codice codigo código códigu codi_ _cod_ _codul kode kod_ kodu kodas kods_ _koda_ _kodo_
    _kodi_ _koding kód kôd kòd kóð koodi kood_ _pin_ _otp _tan_ mtan tunnuslu _digits_ _mã_ msimbo
    verification_number security_number
    код κωδικ קוד رمز كود _کد کوڈ कोड ओटीपी কোড ওটিপি குறியீ కోడ్ รหัส კოდ կոդ ኮድ 验证码
    驗證碼 校验码 认证码 認證碼 确认码 確認碼 动态码 動態碼 安全码 安全碼 登录码 登入碼 激活码 取件码
    代码 代碼 コード 認証番号 確認番号 暗証番号 認証キー 인증번호 인증_번호 확인번호 코드
""")

# These may name a code too, but most mail that has them has none.
CODE_OR_SECRET = Stems(f"""{CODE.listed}
    _totp _2fa _mfa token password passwort kennwort wachtwoord lösenord passord salasana mot_de_passe
    contraseña _clave _senha hasło heslo jelszó şifre parola _parol_ lozink _geslo _modpas security_key
    login_key access_key
    парол סיסמ 密码 密碼 口令 パスワード 비밀번호
""")
# With these, such a secret is a code.
ONE_TIME = Stems("""
    one_time single_use tempor einmal usage_unique provisoire solo_uso único eenmalig tijdelijk engång
    engang kertakäyt jednoraz jednoráz jednokrat enkratn tek_kullan verif
    одноразов еднократ временн 一次性 动态 临时 ワンタイム 仮パス 일회용 임시
""")

# What a code is for, how long it lasts, and what to do with it.
SIGN_IN = Stems("""
    verif vérif verifi weryfik doğrula confirm conferm bestätig bevestig bekräft bekreft bekræft vahvist
    potwierd ověř potvr megerősít authenti autenti sign_in signing_in log_in logging_in login anmeld
    connexion connecter iniciar_sesión one_time two_factor two_step einmal engång _reset activat aktiv
    aktyw xác_ thibitish
    подтвер підтвер активац вход вхід провероч επαλήθ επιβεβ אימות تحقق تأكيد تایید تأیید सत्याप যাচাই ยืนยัน
    验证 驗證 登录 登入 認証 確認 ログイン 인증 로그인
""")
PURPOSE = Stems(f"{SIGN_IN.listed} _expire valid gültig 有效 有効")
ENTER = Stems("""
    _enter_ _type_ _use_ _paste_ _input_ _share_ _reply_with_ eingeben _gib_ _geben_ saisi _entrez
    introdu ingres _digite _insira inserisci _voer_ _ange_ indtast skriv_inn syötä wpisz wprowadź zadejte
    _girin masukkan nhập
    введи введіть εισαγ הזן הזינו أدخل وارد दर्ज กรอก ป้อน 输入 輸入 入力 입력
""")

# These point from a word for "code" to a line further down.
POINTER = Stems("""
    _below_ following _this_code_ _here_ unten folgend _diese suivant dessous _voici_ _ce_code_ siguiente
    continuación _este_ seguinte abaixo seguente _questo_ volgende onder nedan poniż níže
    ниже следующ 以下 下面 下記 아래 다음
""")

# Beside a word for "code", these make it another kind of code.
OTHER_KIND = Stems("""
    promo coupon cupón cupom discount descuento desconto sconto rabat korting réduction gutschein voucher
    kupon _bon_d_ バウチャー gift_ offer_ referral indirim alennus postal _post_ postcode _zip_
    pocztow _area_ country error erreur fehler _erro_ status _exit_ response_ product produit produto
    artikel _item_ tracking suivi seguimiento rastre booking reserva réserva buchung _sort_ swift _tax_
    fiscale _bar_ barcode _qr_ source_ dress_ colour color_ course_ customer_ client_ cliente order_ pedido
    commande ordine đơn_ giảm_giá reservation decline currency language airport branch
    промо скид знижк ошибк товар заказ почтов הנחה קופון خصم تخفیف بريدي پستی پیگیری ส่วนลด ไปรษณีย์ 优惠
    優惠 折扣 错误 錯誤 邮政 商品 クーポン 割引 エラー 쿠폰 할인 오류
""")

OFFER = Stems("""
    _off_ _offer checkout _save_ _sale_ shipping _friend promo coupon voucher gutschein ahorra discount
    descuento desconto sconto rabat réduction korting скидк 优惠 割引 할인
""")

# Right before a number, these say that it is something else.
OTHER_NUMBER = Stems("""
    order invoice receipt ticket _case_ _ref_ referen référen tracking shipment parcel booking
    reservation account customer member transaction _id_ _no_ _nr_ _n°_ _nº_ number nummer numéro número
    numero numer_ číslo phone _tel_ _call_ _fax_ mobile _text_ ending _ends_ _card_ _suite_ _box_ _room_
    flight _build_ version _port_ _issue_ _commit_ _sku_ _zip_ total amount balance price copyright
    bestell rechnung auftrag kunde _plz_ betrag commande facture dossier pedido factura fatura ordine
    fattura factuur faktur zamówieni objednáv tilaus sipariş pesanan rendelés comand đơn_hàng telefon
    teléfono téléphone username
    заказ замовлен счёт счет номер _тел карт сумм παραγγελ הזמנה מספר طلب رقم سفارش شماره ऑर्डर संख्या
    คำสั่งซื้อ หมายเลข โทร 订单 訂單 单号 编号 編號 尾号 电话 電話 热线 客服 邮编 金额 注文 番号 〒 주문
    번호 전화
""")

# Right after a number, these make it an amount or a date.
UNITS = Stems("""
    _usd_ _eur_ _euro _gbp_ _chf_ _sek_ _nok_ _dkk_ _pln_ _czk_ _huf_ _inr_ _jpy_ _kr_ _zł_ _kč_ _ft_
    _tl_ _lei_ _dollar _pound _yen_ _rupee _reais_ _pesos_ _points_ _punkte _puntos_ _miles_ _credits_
    _users_ _people_ _lines_ _items_ _seconds_ _minutes_ _hours_ _days_ _km_ _kg_ _mb_ _gb_ _ms_ _đồng
    _руб _грн _года _ريال _درهم _تومان _रुपये _บาท _元 _円 _年 _원 _년 _ポイント _积分
""")

# These stand where a code could: the first after "your code is", the second on a line of their own.
STATES = Stems("""
    _above_ _active_ _attached_ _below_ _blocked_ _changed_ _confidential_ _correct_ _disabled_ _enabled_
    _expired_ _false_ _here_ _inactive_ _incorrect_ _invalid_ _missing_ _none_ _null_ _optional_ _pending_
    _personal_ _private_ _ready_ _required_ _safe_ _secret_ _secure_ _sent_ _true_ _unchanged_ _undefined_
    _unique_ _used_ _valid_ _wrong_
""")
HEADINGS = Stems("""
    _attention_ _hello_ _help_ _important_ _note_ _notice_ _regards_ _support_ _thanks_ _warning_ _welcome_
    _null_ _undefined_
""")

# Everyday words of the languages that these lists know well. There, a missing word for "code" is telling.
FAMILIAR = Stems("""
    _the_ _your_ _you_ _and_ _with_ _our_ _und_ _ihre_ _dein _wurde_ _wir_ _dass_ _für_ _vous_ _votre_ _nous_
    _pour_ _gracias_ _cuenta_ _você_ _obrigad _tuo_ _grazie_ _het_ _uw_ _för_ _att_ _się_ _dziękuj
    _если_ 您的 ます 니다
""")
