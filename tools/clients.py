"""Drives a running Easel with the real webuiapi and openai packages: python tools/clients.py URL CHECK."""

import base64
import io
import json
import sys
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jsonschema
import openai
import openapi_spec_validator
import webuiapi
from PIL import Image, ImageChops, ImageDraw

QUICK: dict[str, Any] = {"width": 128, "height": 64, "steps": 3}


def fetch(url: str, body: object = None) -> bytes:
    with urllib.request.urlopen(url, None if body is None else json.dumps(body).encode()) as reply:
        return bytes(reply.read())


def changed_box(before: Image.Image, after: Image.Image) -> Any:
    return ImageChops.difference(before.convert("RGB"), after.convert("RGB")).getbbox()


def check_webuiapi(url: str) -> None:
    api = webuiapi.WebUIApi(baseurl=f"{url}/sdapi/v1")
    api.util_set_model("startr")
    assert api.util_get_current_model() == "starter"
    assert "Euler a" in api.util_get_sampler_names() and "karras" in api.util_get_scheduler_names()
    for name in ("sd_vae", "upscalers", "latent_upscale_modes", "loras", "hypernetworks", "face_restorers"):
        assert isinstance(getattr(api, f"get_{name}")(), list), name
    assert api.get_memory()["ram"]["total"] > 0 and api.refresh_checkpoints() is None

    made = api.txt2img(prompt="sea at night", seed=5, batch_size=2, n_iter=2, **QUICK)
    assert (made.info["all_seeds"], made.info["warnings"], made.image.size) == ([5, 6, 7, 8], [], (128, 64))
    assert api.png_info(made.images[1]).parameters["Seed"] == "6"
    source = made.image
    assert api.img2img(images=[source], prompt="desert", width=64, height=96, steps=3).image.size == (64, 96)
    assert changed_box(source, api.img2img(images=[source], denoising_strength=0, **QUICK).image) is None
    mask = Image.new("L", source.size)
    ImageDraw.Draw(mask).rectangle((32, 16, 63, 47), 255)
    painted = api.img2img(images=[source], mask_image=mask, mask_blur=0, inpainting_fill=2, prompt="snow", **QUICK)
    assert changed_box(source, painted.image) == (32, 16, 64, 48)

    assert api.extra_single_image(source, upscaler_1="starter-x4", upscaling_resize=1.5).image.size == (192, 96)
    to_size = {"resize_mode": 1, "upscaling_resize_w": 100, "upscaling_resize_h": 110}
    cropped = api.extra_batch_images([source, mask], upscaler_1=webuiapi.Upscaler.Lanczos, **to_size)
    assert [picture.size for picture in cropped.images] == [(100, 110)] * 2
    try:
        api.txt2img(tiling=True)
        raise AssertionError("tiling was accepted")
    except RuntimeError as error:
        assert error.args[0] == 422 and json.loads(error.args[1])["detail"].startswith("tiling: ")

    with ThreadPoolExecutor() as pool:
        long = pool.submit(api.txt2img, steps=200, batch_size=16, width=256, height=256)
        while api.get_progress()["state"]["sampling_step"] < 2 and not long.done():
            time.sleep(0.1)
        api.interrupt()
        assert len(long.result().images) < 16
    api.util_wait_for_ready(0.1)


def check_openai(url: str) -> None:
    client = openai.OpenAI(base_url=f"{url}/v1", api_key="unused")
    assert [model.id for model in client.models.list()] == [client.models.retrieve("starter").id]
    quick: dict[str, Any] = {"prompt": "sea at night", "extra_body": {"steps": 3, "seed": 1}}
    linked = client.images.generate(size="128x64", n=2, **quick).data
    inline = client.images.generate(model="dall-e-2", size="128x64", response_format="b64_json", **quick).data
    png = fetch(linked[0].url)
    assert len(linked) == 2 and png == base64.b64decode(inline[0].b64_json)

    def picture(reply: Any) -> Image.Image:
        return Image.open(io.BytesIO(base64.b64decode(reply.data[0].b64_json)))

    source, mask = Image.open(io.BytesIO(png)), io.BytesIO()
    holed = source.convert("RGBA")
    holed.paste((0, 0, 0, 0), (32, 16, 64, 48))
    holed.save(mask, "PNG")
    quick["prompt"] = "desert on a sunny day"
    for files in ({"image": png, "mask": mask.getvalue()}, {"image": mask.getvalue()}):
        edited = picture(client.images.edit(response_format="b64_json", **files, **quick))
        assert changed_box(source, edited) == (32, 16, 64, 48) and edited.getpixel((40, 20))[3] == 255
    whole = picture(client.images.edit(image=[png], size="64x64", output_format="webp", **quick))
    assert (whole.format, whole.size) == ("WEBP", (64, 64))
    try:
        client.images.generate(prompt="sea", background="transparent")
        raise AssertionError("a transparent background was accepted")
    except openai.BadRequestError as error:
        assert (error.param, error.type) == ("background", "invalid_request_error")


def check_openapi(url: str) -> None:
    document = json.loads(fetch(f"{url}/openapi.json"))
    openapi_spec_validator.validate(document)
    job = json.loads(fetch(f"{url}/txt2img", {"across": "cfg", "outscale": 2, **QUICK}))
    jsonschema.validate(job, {**document, "$ref": "#/components/schemas/Job"})
    request = jsonschema.Draft202012Validator(document["components"]["schemas"]["txt2img"])
    assert not any(request.is_valid(fields) for fields in ({"steps": 0}, {"scheduler": "none"}, {"colour": 1}))


if __name__ == "__main__":
    {"webuiapi": check_webuiapi, "openai": check_openai, "openapi": check_openapi}[sys.argv[2]](sys.argv[1])
