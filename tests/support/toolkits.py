"""Runs other people's SOAP toolkits."""

import os
import subprocess

CLASS_PATH = ".:/usr/share/java/jaxws-rt.jar:/usr/share/java/jaxws-api.jar"
JAVA = ["java", "-cp", CLASS_PATH]
# Local time, so that the clients send times with an offset.
ENVIRONMENT = {"PATH": os.environ["PATH"], "LC_ALL": "C.UTF-8", "TZ": "Europe/Prague"}


def run(folder, *command):
    done = subprocess.run(
        command, cwd=folder, env=ENVIRONMENT, capture_output=True, encoding="utf-8", timeout=300
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build_java(folder, wsdl, package, *sources):
    run(folder, "wsimport", "-extension", "-Xnocompile", "-encoding", "UTF-8", "-p", package, wsdl)
    generated = folder.glob(f"{package}/*.java")
    run(folder, "javac", "-cp", CLASS_PATH, "-d", ".", *generated, *sources)
