"""A conversation with a training number is training, until anything casts doubt on that."""

from gateway.centre.conversations import lifecycle
from gateway.centre.step import Step
from gateway.store.fences import fenced
from gateway.store.tables import Conversation, TrainingSession


def is_real(session_id: str) -> str:
    """Returns the condition that the session in this column, if there is one, is no training."""
    return (
        f"NOT EXISTS {fenced(f'SELECT FROM training_session AS its WHERE its.id = {session_id}')}"
    )


def is_training(conversation_id: str) -> str:
    """Returns the condition that the conversation in this column is training."""
    its = f"SELECT FROM sender_conversation AS its WHERE its.id = {conversation_id} AND is_training"
    return f"EXISTS {fenced(its)}"


IS_REAL_SESSION = is_real("session.id")


def hear(step: Step, conversation: Conversation) -> None:
    """An SMS that comes after its number has lapsed may be a real one."""
    if conversation.is_training and not step.is_training_number(conversation.phone):
        make_real(step, conversation)


def make_real(step: Step, conversation: Conversation) -> None:
    step.change(conversation, is_training=False)
    step.delete_where(TrainingSession, TrainingSession.c.conversation_id == conversation.id)
    lifecycle.record(step, conversation, "made_real")
